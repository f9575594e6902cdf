import pytest

from tests.support.projects import fails, small_project, write


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("postgress: true", "Did you mean 'postgres'"),
        ("celery: true", "Add postgres: true"),
        ("store: /some/folder", "s3://BUCKET/PREFIX"),
        ("redeliver_seconds: -9", "above 0"),
        ("postgres: true\npostgres: false", "given twice"),
        ("[", "key: value"),
    ],
)
def test_a_bad_workspace_file(tmp_path, text, message):
    write(tmp_path / "headrace.yaml", text)
    assert message in fails("run", small_project(tmp_path / "one"))


def test_a_name_that_cannot_start_an_asset_key(tmp_path):
    write(tmp_path / "headrace.yaml", "")
    assert "Rename it" in fails("check", small_project(tmp_path / "my plants"))

import re

from pipeline.store.reference import views_page
from tests.support.keys import all_keys
from tests.support.projects import ROOT

PAGES = {path: path.read_text("utf-8") for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")]}


def test_the_views_page_is_that_of_the_schema():
    assert PAGES[ROOT / "docs/views.md"] == views_page(), "run: make docs"


def test_every_portfolio_key_is_documented():
    text = "".join(page for path, page in PAGES.items() if path.name != "views.md")
    code = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", text))))
    assert {key for _, key in all_keys()} - code == set()


def test_links_lead_somewhere():
    links = [
        (path, link)
        for path, page in PAGES.items()
        for link in re.findall(r"\]\(([^)#:]+)[)#]", page)
    ]
    assert links
    assert [link for path, link in links if not (path.parent / link).exists()] == []


def test_the_paths_in_the_guide_to_the_code_exist():
    page = PAGES[ROOT / "docs/development.md"]
    paths = re.findall(r"`((?:assets|docs|headrace|pipeline|sql|tests)/[\w./]*)`", page)
    assert len(paths) > 40
    assert [path for path in paths if not (ROOT / path).exists()] == []

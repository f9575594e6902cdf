import sqlite3
from contextlib import closing

from pipeline.cli.sqlite_files import SqliteFiles


def test_a_half_read_answer_does_not_keep_a_run_from_writing_after_another_process(tmp_path):
    files, path = SqliteFiles(), str(tmp_path / "events.db")
    with closing(sqlite3.connect(path, isolation_level=None)) as other:
        other.executescript("PRAGMA journal_mode = WAL; CREATE TABLE t (n)")
        other.execute("INSERT INTO t VALUES (1), (2), (3)")
        files.keep()
        with files.transaction(path) as connection:
            half_read = connection.exec_driver_sql("SELECT n FROM t")
            assert half_read.fetchone() == (1,)
        other.execute("INSERT INTO t VALUES (4)")
        with files.transaction(path) as connection:
            connection.exec_driver_sql("INSERT INTO t VALUES (5)")
        files.release()
        assert other.execute("SELECT sum(n) FROM t").fetchone() == (15,)

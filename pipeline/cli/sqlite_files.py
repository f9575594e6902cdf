"""Connections to Dagster's SQLite files, for many small writes."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial
from typing import Any, Literal
from weakref import WeakSet

import sqlalchemy as db
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory

# As in Dagster.
_LOCK_WAIT_SECONDS = 30


class SqliteFiles:
    """One engine per file, because an engine remembers the statements that it has compiled.

    Closing a file's last connection copies its log into it and waits for the disk, so a run keeps
    its connections. Between runs none is open, and a damaged file can be replaced under a UI.
    The caller lets in one thread at a time.
    """

    # A UI may look at thousands of runs, each with a file.
    _MOST_ENGINES = 16

    def __init__(self) -> None:
        self._engines: dict[str, db.Engine] = {}
        self._kept: dict[str, db.Connection] = {}
        self._keeper: int | None = None

    def engine(self, path: str) -> db.Engine:
        engine = self._engines.pop(path, None) or db.create_engine(
            "sqlite://", creator=partial(_connect, path), poolclass=db.NullPool
        )
        self._engines[path] = engine
        if len(self._engines) > self._MOST_ENGINES:
            del self._engines[next(iter(self._engines))]
        return engine

    @property
    def is_keeping(self) -> bool:
        """Never in a forked process, which may not use its parent's connections."""
        return self._keeper == os.getpid()

    def keep(self) -> None:
        self._keeper = self._keeper or os.getpid()

    def release(self) -> None:
        if self.is_keeping:
            self._keeper = None
            while self._kept:
                self._kept.popitem()[1].close()

    @contextmanager
    def transaction(self, path: str) -> Iterator[db.Connection]:
        if not self.is_keeping:
            with self.engine(path).begin() as connection:
                yield connection
            return
        connection = self._kept.pop(path) if path in self._kept else self.engine(path).connect()
        try:
            with connection.begin():
                yield connection
        except BaseException:
            # Ctrl-C may have come in the middle of a statement.
            connection.close()
            raise
        self._kept[path] = connection


def set_up(
    engine: db.Engine, tables: db.MetaData, migrations: str
) -> Literal["new", "ready", "other"]:
    """Makes an empty file's tables in one transaction. Any "other" file is left to Dagster.

    Dagster waits for the disk after each table and index, and reads all migrations twice.
    """
    try:
        with engine.connect() as connection:
            if not (found := _table_names(connection)):
                connection.exec_driver_sql("PRAGMA journal_mode = WAL")
                connection.exec_driver_sql("BEGIN IMMEDIATE")
                found = _table_names(connection)
            versions = MigrationContext.configure(connection)
            if found:
                is_ready = found >= tables.tables.keys() and versions.get_current_revision()
                return "ready" if is_ready else "other"
            tables.create_all(connection, checkfirst=False)
            versions.stamp(_scripts(migrations), "head")
            connection.commit()
            return "new"
    except db.exc.OperationalError:
        # Such as a lock, which a change of the journal does not wait for.
        return "other"


def _table_names(connection: db.Connection) -> set[str]:
    return set(db.inspect(connection).get_table_names())


@cache
def _scripts(location: str) -> ScriptDirectory:
    config = Config()
    config.set_main_option("script_location", location)
    return ScriptDirectory.from_config(config)


class _Connection(sqlite3.Connection):
    """Closes its cursors on commit.

    A half-read one holds on to the file as it was, and no write succeeds once another process has
    written since.
    """

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._cursors = WeakSet[sqlite3.Cursor]()

    def cursor(self, *arguments: Any, **options: Any) -> Any:
        self._cursors.add(cursor := super().cursor(*arguments, **options))
        return cursor

    def commit(self) -> None:
        for cursor in list(self._cursors):
            cursor.close()
        self._cursors.clear()
        super().commit()


def _connect(path: str) -> sqlite3.Connection:
    connection = sqlite3.connect(
        path, _LOCK_WAIT_SECONDS, check_same_thread=False, factory=_Connection
    )
    # With a write-ahead log, a kill loses nothing, and a power cut at most the last events.
    connection.execute("PRAGMA synchronous = NORMAL")
    return connection

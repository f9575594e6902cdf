"""The one file that uses Dagster's inner modules. Any release may change them.

The quick storage then gives way to the stock class. The UI's parts raise, as it must be guarded.
"""

import inspect
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from itertools import groupby
from pathlib import Path
from typing import Any

import dagster as dg
import sqlalchemy as db
import yaml

from pipeline.cli.sqlite_files import SqliteFiles, set_up

_Type = dg.DagsterEventType
_PER_PARTITION = {_Type.ASSET_MATERIALIZATION_PLANNED, _Type.ASSET_MATERIALIZATION}
_BEGINNINGS = {_Type.ASSET_MATERIALIZATION_PLANNED, _Type.RUN_START, _Type.STEP_START}
# After these, this process writes no more of the run.
_ENDINGS = {_Type.RUN_ENQUEUED, _Type.RUN_STARTING}
_ENDINGS |= {_Type.RUN_SUCCESS, _Type.RUN_FAILURE, _Type.RUN_CANCELED}
# All that is named in the methods that we stand in for. If one does more, ours would leave it out.
_OPENING = """check str_param base_dir SqliteRunStorage from_local _runs_directory _run_storage
SqliteEventLogStorage _event_logs_directory _event_log_storage SqliteScheduleStorage
_schedule_directory _schedule_storage opt_inst_param ConfigurableClassData _inst_data super
__init__"""
_STORING = """check inst_param EventLogEntry prepare_insert_event run_id run_connection execute
is_dagster_event dagster_event_type ASSET_EVENTS index_transaction db_result inserted_primary_key
DagsterInvariantViolationError _store_asset_event_tags _store_asset_event ASSET_CHECK_EVENTS
index_connection store_asset_check_event EVENT_TYPE_TO_PIPELINE_RUN_STATUS"""
_INDEXING = """dagster_event asset_key _get_asset_entry_values
_has_asset_key_index_cols_on_connection AssetKeyTable insert values to_string update where c execute
db_exc IntegrityError"""
_BATCH_EVENTS = 500
_DAEMON_STOP_SECONDS = 20
# As in `dagster dev`.
_POLL_MILLISECONDS, _STATEMENT_MILLISECONDS, _POOL_SECONDS, _POOL_OVERFLOW = 2000, 15_000, 3600, 20


def use_quick_storage(home: Path) -> dict[str, Any]:
    """The settings to add to those of dagster.yaml; none if this Dagster does not fit."""
    if QuickStorage is None:
        return {}
    # Dagster then hands over together the events that it makes together. None of them waits.
    os.environ.setdefault("DAGSTER_EVENT_BATCH_SIZE", str(_BATCH_EVENTS))
    custom = {"module": __name__, "class": "QuickStorage", "config": {"base_dir": str(home)}}
    return {"storage": {"custom": custom}}


def _quick_storage() -> type:
    from dagster._core.storage.runs.schema import RunStorageSqlMetadata
    from dagster._core.storage.runs.sqlite.sqlite_run_storage import SqliteRunStorage
    from dagster._core.storage.schedules.schema import ScheduleStorageSqlMetadata
    from dagster._core.storage.schedules.sqlite.sqlite_schedule_storage import SqliteScheduleStorage
    from dagster._core.storage.sql import ALEMBIC_SCRIPTS_LOCATION
    from dagster._core.storage.sqlite_storage import DagsterSqliteStorage

    event_log = _quick_event_log(ALEMBIC_SCRIPTS_LOCATION)
    _require(DagsterSqliteStorage, __init__="base_dir inst_data")
    _require_names(DagsterSqliteStorage.__init__, _OPENING)

    def opened(stock: Any, path: Path, tables: db.MetaData) -> Any:
        path.parent.mkdir(parents=True, exist_ok=True)
        engine = SqliteFiles().engine(str(path))
        state = set_up(engine, tables, ALEMBIC_SCRIPTS_LOCATION)
        if state == "other":
            return stock.from_local(str(path.parent))
        storage = stock(f"sqlite:///{path.as_posix()}")
        storage.connect = engine.begin
        if state == "new":
            storage.migrate()
            storage.optimize()
        return storage

    for stock in (SqliteRunStorage, SqliteScheduleStorage):
        _require(stock, __init__="conn_string inst_data", connect="", from_local="inst_data")
        _require(stock, migrate="print_fn force_rebuild_all", optimize="print_fn force_rebuild_all")

    class QuickStorage(DagsterSqliteStorage):
        """The stock files, with the stock content."""

        def __init__(self, base_dir: str, inst_data: Any = None) -> None:
            self.base_dir, self._inst_data, home = base_dir, inst_data, Path(base_dir).absolute()
            self._run_storage = opened(
                SqliteRunStorage, home / "history/runs.db", RunStorageSqlMetadata
            )
            self._event_log_storage = event_log(str(home / "history/runs"))
            self._schedule_storage = opened(
                SqliteScheduleStorage, home / "schedules/schedules.db", ScheduleStorageSqlMetadata
            )
            super(DagsterSqliteStorage, self).__init__()

        @classmethod
        def from_config_value(cls, inst_data: Any, config_value: Any) -> Any:
            return cls(config_value["base_dir"], inst_data)

    return QuickStorage


def _quick_event_log(migrations: str) -> type:
    """The stock class makes an engine, opens the file and reads its schema for each statement."""
    from dagster._core.storage.event_log import SqliteEventLogStorage
    from dagster._core.storage.event_log.schema import (
        AssetKeyTable,
        SqlEventLogStorageMetadata,
        SqlEventLogStorageTable,
    )

    _require(
        SqliteEventLogStorage,
        __init__="base_dir inst_data",
        _connect="shard",
        _event_to_row="event",
        _get_asset_entry_values="event event_id has_asset_key_index_cols",
        _has_asset_key_index_cols_on_connection="conn",
        _initdb="engine for_index_shard",
        _store_asset_event="conn event event_id",
        _store_asset_event_tags="conn events event_ids",
        has_table="table_name",
        path_for_shard="run_id",
        store_event="event",
        store_event_batch="events",
    )
    _require_names(SqliteEventLogStorage.store_event, _STORING)
    _require_names(SqliteEventLogStorage._store_asset_event, _INDEXING)
    add_event = SqlEventLogStorageTable.insert()
    renew_asset = AssetKeyTable.update().where(AssetKeyTable.c.asset_key == db.bindparam("key"))

    class QuickEventLog(SqliteEventLogStorage):
        def __init__(self, base_dir: str) -> None:
            self._files, self._turn = SqliteFiles(), threading.Lock()
            self._ready, self._found = set[str](), set[str]()
            super().__init__(base_dir)

        def _initdb(self, engine: db.Engine, for_index_shard: bool = False) -> None:
            if set_up(engine, SqlEventLogStorageMetadata, migrations) == "other":
                super()._initdb(engine, for_index_shard)

        @contextmanager
        def _connect(self, shard: str) -> Iterator[db.Connection]:
            path = self.path_for_shard(shard)
            with self._turn:
                if shard not in self._ready or not Path(path).exists():
                    self._initdb(self._files.engine(path))
                    self._ready.add(shard)
                with self._files.transaction(path) as connection:
                    yield connection

        def store_event(self, event: dg.EventLogEntry) -> None:
            self.store_event_batch([event])

        def store_event_batch(self, events: Sequence[dg.EventLogEntry]) -> None:
            for (run_id, kind), alike in groupby(events, _run_and_kind):
                if kind in _BEGINNINGS:
                    self._files.keep()
                if kind in _PER_PARTITION:
                    self._store_together(run_id, list(alike))
                else:
                    for event in alike:
                        super().store_event(event)
                if self._files.is_keeping:
                    # A run's page follows this file, but the events are in its write-ahead log.
                    with suppress(OSError):
                        os.utime(self.path_for_shard(run_id))
                if kind in _ENDINGS:
                    self._release()

        def _store_together(self, run_id: str, events: list[dg.EventLogEntry]) -> None:
            rows = [self._event_to_row(event) for event in events]
            with self.run_connection(run_id) as connection:
                connection.execute(add_event, rows)
            with self.index_connection() as connection:
                ids = [connection.execute(add_event, row).lastrowid for row in rows]
                self._store_asset_event_tags(connection, events, ids)
                is_indexed = self._has_asset_key_index_cols_on_connection(connection)
                for key, n in {row["asset_key"]: n for n, row in enumerate(rows)}.items():
                    latest = self._get_asset_entry_values(events[n], ids[n], is_indexed)
                    if not connection.execute(renew_asset, {"key": key, **latest}).rowcount:
                        self._store_asset_event(connection, events[n], ids[n])

        def has_table(self, table_name: str) -> bool:
            return self._has(f"table {table_name}", super().has_table, table_name)

        def _has_asset_key_index_cols_on_connection(self, conn: db.Connection) -> bool:
            return self._has("columns", super()._has_asset_key_index_cols_on_connection, conn)

        def _has(self, what: str, look: Callable[[Any], bool], argument: Any) -> bool:
            """A migration may add what is missing, so only what is there is remembered."""
            if what not in self._found and look(argument):
                self._found.add(what)
            return what in self._found

        def _release(self) -> None:
            with self._turn:
                self._files.release()

        def dispose(self) -> None:
            super().dispose()
            self._release()

    return QuickEventLog


def _run_and_kind(event: dg.EventLogEntry) -> tuple[str, dg.DagsterEventType | None]:
    return event.run_id, event.dagster_event_type


def _require(stock: type, **methods: str) -> None:
    """That each method takes these parameters after its first."""
    for name, parameters in methods.items():
        if list(inspect.signature(getattr(stock, name)).parameters)[1:] != parameters.split():
            raise TypeError(f"{stock.__name__}.{name} has changed")


def _require_names(replaced: Callable, known: str) -> None:
    if set(replaced.__code__.co_names) != set(known.split()):
        raise TypeError(f"{replaced.__qualname__} has changed")


QuickStorage: type | None
try:
    QuickStorage = _quick_storage()
except (ImportError, AttributeError, TypeError):
    QuickStorage = None


def web_app(
    stack: ExitStack, instance: dg.DagsterInstance, workspace_file: Path
) -> tuple[Any, Path]:
    """With the file that names its code servers. They run until the stack is closed."""
    from dagster._cli.proxy_server_manager import ProxyServerManager
    from dagster._core.workspace.context import WorkspaceProcessContext
    from dagster._core.workspace.load_target import WorkspaceFileTarget
    from dagster._utils.log import configure_loggers
    from dagster_webserver.app import create_app_from_workspace_process_context

    configure_loggers()
    instance.optimize_for_webserver(_STATEMENT_MILLISECONDS, _POOL_SECONDS, _POOL_OVERFLOW)
    locations = WorkspaceFileTarget(paths=[str(workspace_file)])
    servers = stack.enter_context(ProxyServerManager(instance, locations, "WARNING"))
    servers_file = workspace_file.with_name(f"code-servers-{os.getpid()}.yaml")
    servers_file.write_text(yaml.safe_dump({"load_from": servers.get_code_server_specs()}))
    stack.callback(servers_file.unlink, missing_ok=True)
    context = stack.enter_context(
        WorkspaceProcessContext(
            instance, WorkspaceFileTarget(paths=[str(servers_file)]), version=dg.__version__
        )
    )
    return create_app_from_workspace_process_context(context, "", _POLL_MILLISECONDS), servers_file


@contextmanager
def running_daemon(instance: dg.DagsterInstance, servers_file: Path) -> Iterator[subprocess.Popen]:
    from dagster_shared.ipc import (
        get_ipc_shutdown_pipe,
        open_ipc_subprocess,
        send_ipc_shutdown_message,
    )

    reading_end, writing_end = get_ipc_shutdown_pipe()
    command = [sys.executable, "-m", "dagster._daemon", "run", "--workspace", str(servers_file)]
    # The reference holds the settings that override dagster.yaml.
    command += ["--instance-ref", dg.serialize_value(instance.get_ref())]
    command += ["--shutdown-pipe", str(reading_end)]
    daemon = open_ipc_subprocess(command, pass_fds=[reading_end])
    try:
        yield daemon
    finally:
        send_ipc_shutdown_message(writing_end)
        with suppress(subprocess.TimeoutExpired):
            daemon.wait(_DAEMON_STOP_SECONDS)
        daemon.kill()
        daemon.wait()

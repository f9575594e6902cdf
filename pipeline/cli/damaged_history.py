"""Sets Dagster's damaged files aside. They hold no result, so no bid should wait for them."""

import sqlite3
from contextlib import closing, suppress
from datetime import UTC, datetime
from pathlib import Path

from pipeline.basics.log import log

_RUNS, _EVENTS, _TICKS = "history/runs.db", "history/runs/index.db", "schedules/schedules.db"
# A full disk, a lock and a missing permission have other codes.
_DAMAGE_CODES = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
_LOCK_WAIT_SECONDS = 1


def set_aside(path: Path, reason: str) -> None:
    """With SQLite's side files, which would otherwise be applied to the new database."""
    aside = f"{path.name}.damaged-{datetime.now(UTC):%Y%m%dT%H%M%S.%f}Z"
    for ending in ("-wal", "-shm", "-journal", ""):
        with suppress(FileNotFoundError):
            path.with_name(path.name + ending).replace(path.with_name(aside + ending))
    log.warning(f"{path}: {reason}. It is set aside as {aside} and begun anew. No result is lost.")


def set_aside_damaged_databases(home: Path) -> bool:
    """True if there was one. Each run's own log is looked at only if it changed since last time."""
    marker = home / "history.checked"
    since_ns = marker.stat().st_mtime_ns if marker.exists() else 0
    marker.touch()
    shared = [home / name for name in (_RUNS, _EVENTS, _TICKS)]
    logs = [path for path in home.glob("history/runs/*.db") if _changed_ns(path) >= since_ns]
    faults = {
        path: fault
        for path in {*shared, *logs}
        # A run under way may have just made its log.
        if path.exists() and (fault := _fault(path, may_be_empty=path not in shared))
    }
    reasons = {path: f"damaged ({fault})" for path, fault in faults.items()}
    if home / _EVENTS in faults and (home / _TICKS).exists():
        # Or the sensor of failed runs would wait for event numbers that are far off.
        reasons.setdefault(home / _TICKS, "its sensors' places point into the damaged event log")
    for path, reason in sorted(reasons.items()):
        set_aside(path, reason)
    if home / _TICKS in reasons:
        log.warning("The schedule and the sensors are on again, also those that you had stopped.")
    return bool(reasons)


def _changed_ns(path: Path) -> int:
    try:
        return path.stat().st_ctime_ns
    except FileNotFoundError:
        return -1


def _fault(path: Path, may_be_empty: bool) -> str | None:
    address = f"{path.as_uri()}?mode=rw"
    try:
        with closing(sqlite3.connect(address, _LOCK_WAIT_SECONDS, uri=True)) as database:
            if not (may_be_empty or database.execute("PRAGMA page_count").fetchone()[0]):
                return "it is empty"
            (verdict,) = database.execute("PRAGMA integrity_check(1)").fetchone()
    except UnicodeDecodeError:
        return "its schema is garbled"
    except sqlite3.Error as error:
        is_damage = (getattr(error, "sqlite_errorcode", 0) & 0xFF) in _DAMAGE_CODES
        return str(error) if is_damage or "unsupported file format" in str(error) else None
    return None if verdict == "ok" else verdict.splitlines()[-1]

"""Processes that each hold a copy of one function, and call it on request.

They are new interpreters that import only what the function needs. So they can be started from a
script without a main guard, from a thread, or from one of Dagster's own processes.
"""

import gc
import logging
import operator
import os
import pickle
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from logging.handlers import QueueHandler
from queue import Empty, SimpleQueue
from typing import IO, Any, Generic, TypeVar

from pipeline.basics.errors import HeadraceError
from pipeline.basics.log import log

Result = TypeVar("Result")

# On Windows, a wait without an end would not notice Ctrl-C.
_POLL_SECONDS = 0.5


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers(Generic[Result]):
    """With no processes, each call is made here when it is started."""

    def __init__(self, function: Callable[..., Result], processes: list[subprocess.Popen]) -> None:
        self._function = function
        self._idle: list[subprocess.Popen | None] = [*processes] or [None]
        self._messages: SimpleQueue[tuple[subprocess.Popen | None, Any]] = SimpleQueue()
        for process in processes:
            threading.Thread(target=self._listen, args=(process,), daemon=True).start()
        for process in processes:
            _send(process.stdin, (function, gc.get_threshold()))

    @property
    def has_idle(self) -> bool:
        return bool(self._idle)

    def start(self, *arguments: object) -> None:
        if process := self._idle.pop():
            _send(process.stdin, arguments)
        else:
            self._messages.put((None, (self._function(*arguments),)))

    def next_result(self) -> Result:
        """Of whichever call ends first. Its log is passed on, and its error raised."""
        while True:
            try:
                process, message = self._messages.get(timeout=_POLL_SECONDS)
            except Empty:
                continue
            if isinstance(message, BaseException):
                raise message
            if not isinstance(message, logging.LogRecord):
                self._idle.append(process)
                return message[0]
            log.handle(message)

    def _listen(self, process: subprocess.Popen) -> None:
        assert process.stdout
        try:
            while True:
                self._messages.put((process, pickle.load(process.stdout)))
        except (EOFError, pickle.UnpicklingError, ValueError):
            reason = "A worker process ended early. Check that the memory did not run out."
            self._messages.put((process, HeadraceError(reason)))
        except Exception as error:
            self._messages.put((process, error))


@contextmanager
def workers(function: Callable[..., Result], count: int) -> Iterator[Workers[Result]]:
    """However this is left, none of them lives on."""
    command = [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"]
    environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ}
    environment["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, sys.path))
    with ExitStack() as stack:
        processes = []
        for _ in range(count):
            # In a group of its own, the terminal's Ctrl-C reaches only this process.
            process = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=environment,
                process_group=0 if os.name == "posix" else None,
            )
            stack.callback(_end, process)
            processes.append(process)
        yield Workers(function, processes)


class Helper:
    """A second process for a call's first item. It starts when first needed."""

    def __init__(self) -> None:
        self._stack = ExitStack()
        self._workers: Workers[Any] | None = None

    def side_by_side(self, function: Callable[[Any], Result], items: Sequence[Any]) -> list[Result]:
        self._workers = self._workers or self._stack.enter_context(workers(operator.call, 1))
        self._workers.start(function, items[0])
        others = list(map(function, items[1:]))
        return [self._workers.next_result(), *others]

    def close(self) -> None:
        """A worker need not call this: its helper ends with it."""
        self._stack.close()


def _end(process: subprocess.Popen) -> None:
    if os.name == "posix":
        # With any solver that it has started.
        with suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()
    for pipe in filter(None, (process.stdin, process.stdout)):
        with suppress(OSError):
            pipe.close()


def _send(pipe: IO[bytes] | None, message: object) -> None:
    """If the other side has ended, whoever listens to it says so."""
    assert pipe
    with suppress(OSError):
        pipe.write(pickle.dumps(message))
        pipe.flush()


class _LogSender(QueueHandler):
    def __init__(self, pipe: IO[bytes]) -> None:
        super().__init__(SimpleQueue())
        self._pipe = pipe

    def enqueue(self, record: logging.LogRecord) -> None:
        _send(self._pipe, record)


def serve() -> None:
    """The life of a worker."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # What a solver prints must not get among the answers.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    log.addHandler(_LogSender(answers))
    requests: SimpleQueue[Any] = SimpleQueue()
    threading.Thread(target=_receive, args=(requests,), daemon=True).start()
    function, thresholds = requests.get()
    gc.set_threshold(*thresholds)
    while True:
        try:
            _send(answers, (function(*requests.get()),))
        except HeadraceError as error:
            # Not all its kinds can be unpickled.
            _send(answers, HeadraceError(str(error)))
        except OSError as error:
            _send(answers, error)
        except Exception:
            _send(answers, RuntimeError(f"In a worker process:\n{traceback.format_exc()}"))


def _receive(requests: SimpleQueue) -> None:
    """Ends the worker once its parent is gone, even in the middle of a solve."""
    try:
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    except Exception as error:
        if not isinstance(error, EOFError | pickle.UnpicklingError):
            traceback.print_exc()
    finally:
        os._exit(0)

"""Parses the command line, and turns errors into a message and an exit code.

Each command's module is imported only when it is called: Dagster alone takes a second to load.
"""

import argparse
import atexit
import gc
import importlib
import io
import os
import sys
from datetime import date
from pathlib import Path

from pipeline.basics.errors import HeadraceError
from pipeline.basics.log import show_log
from pipeline.cli.loading import loading

_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def main(argv: list[str] | None = None) -> int:
    # Models are millions of small objects that all stay alive. Searching them for cycles as often
    # as Python does by default takes a tenth of a run.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    # Python's last search, among all that the libraries hold, would delay the prompt.
    atexit.register(gc.freeze)
    # The forecast's matrices are tiny. On busy cores, threads that wait for each other by spinning
    # make it take a minute instead of a second.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    _print_any_name()
    arguments = vars(_parser().parse_args(argv))
    name = arguments.pop("command").replace("-", "_")
    with loading():
        command = importlib.import_module(f"pipeline.cli.{name}")
    try:
        with show_log(progress_to_stderr="csv" in arguments):
            if folder := arguments.get("folder"):
                from pipeline.project.turns import synchronise

                synchronise(folder)
            command.main(**arguments)
            sys.stdout.flush()
    except HeadraceError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except BrokenPipeError:
        # The reader, such as head, has had enough; Python would complain again on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        print(
            f"error: {error}. Check the path, its permissions and the free space.", file=sys.stderr
        )
        return 1
    except KeyboardInterrupt:
        goes_on = "Published days are whole; run again to go on."
        advice = "A backtest begins anew each time." if name == "backtest" else goes_on
        print(f"Interrupted. {advice}", file=sys.stderr)
        _leave_the_solver()
        return 130
    return 0


def _print_any_name() -> None:
    """A scheduler's bare environment may give ASCII, and a pipe on Windows a code page."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        encoding = "utf-8" if sys.stdout.encoding == "ascii" else None
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")


def _leave_the_solver() -> None:
    """Some of its steps cannot be interrupted, and Python would wait for them."""
    from pipeline.solver.background import is_solving

    if is_solving():
        sys.stdout.flush()
        os._exit(130)


def _day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"'{text}' is not a day. Write YYYY-MM-DD.") from None


def _count(text: str) -> int:
    if not text.isdigit() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"'{text}' is not a count. Give 1 or more.")
    return int(text)


class _Version(argparse.Action):
    """Looks it up only when asked, as that takes longer than all the rest of --help."""

    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(f"headrace {version('headrace')}")
        parser.exit()


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="headrace", description="Plans tomorrow for a portfolio of power plants, and bids it."
    )
    parser.add_argument(
        "--version",
        action=_Version,
        nargs=0,
        default=argparse.SUPPRESS,
        help="show the version and exit",
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str, folder: bool = True) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=purpose, description=purpose)
        if folder:
            sub.add_argument("folder", metavar="DIR", type=Path, help="the project folder")
        return sub

    def day_range(sub: argparse.ArgumentParser, default: str) -> None:
        sub.add_argument(
            "--from", dest="first", metavar="DAY", type=_day, help=f"default: {default}"
        )
        sub.add_argument("--to", dest="last", metavar="DAY", type=_day, help="default: --from")

    demo = command("demo", "create the hybrid example, run it and show the result", folder=False)
    demo.add_argument(
        "folder",
        metavar="DIR",
        type=Path,
        nargs="?",
        default=Path("headrace-demo"),
        help="default: headrace-demo",
    )
    init = command("init", "create a project folder with a commented portfolio")
    init.add_argument(
        "--example",
        metavar="NAME",
        default="starter",
        help="starter (the default), hybrid, min-cost, vpp, wind-pumped, desk, river or redispatch",
    )
    command("check", "validate portfolio and inputs, and say which days can run")
    run = command("run", "plan days in order, audit them and publish their bids")
    day_range(run, "every day that has inputs and no result")
    run.add_argument("--refetch", action="store_true", help="ask the services again for these days")
    run.add_argument("--stale", action="store_true", help="plan the stale and damaged days again")
    run.add_argument("--rebid", action="store_true", help="replace orders that are final")
    day_range(command("audit", "check stored days again, across their midnights"), "all")
    what_if = command("what-if", "plan under changed portfolio keys, leaving the results alone")
    what_if.add_argument(
        "--vary",
        metavar="KEY=A,B",
        action="append",
        required=True,
        help="such as reservoirs.lake.max_hm3=10,20; repeat it for all combinations",
    )
    day_range(what_if, "the first day")
    what_if.add_argument(
        "--fresh-samples",
        metavar="N",
        type=_count,
        default=0,
        help="also judge each plan on N new wind scenarios",
    )
    what_if.add_argument("--csv", action="store_true", help="print CSV")
    orders = command("orders", "write a day's orders for the exchange")
    orders.add_argument("--day", type=_day, help="default: the last one planned")
    orders.add_argument("--format", choices=("csv", "xlsx", "nordpool"), default="csv")
    orders.add_argument(
        "--auction", metavar="FILE", type=Path, help="Nord Pool's reply that lists the contracts"
    )
    orders.add_argument("--out", metavar="FOLDER", type=Path, help="default: DIR/orders")
    orders.add_argument(
        "--sent", metavar="FILE", type=Path, nargs="+", help="take these files for what was sent"
    )
    orders.add_argument("--rebid", action="store_true", help="with --sent: also if they are final")
    replan = command("replan", "plan the rest of a delivery day again, on the newest inputs")
    replan.add_argument(
        "--at", metavar="TIME", default="now", help="YYYY-MM-DD HH:MM; default: now"
    )
    backtest = command("backtest", "replay days under several ways of bidding, and compare them")
    backtest.add_argument("--from", dest="first", metavar="DAY", type=_day, required=True)
    backtest.add_argument("--to", dest="last", metavar="DAY", type=_day, help="default: --from")
    backtest.add_argument(
        "--strategies", metavar="A,B", help="default: last_week,forecast,curves,foresight"
    )
    backtest.add_argument(
        "--no-limit",
        dest="limit",
        action="store_false",
        help="skip the most that could be earned knowing the whole range",
    )
    backtest.add_argument("--csv", action="store_true", help="print CSV")
    report = command("report", "write the plan as one HTML page, or as a workbook")
    day_range(report, "all stored days")
    report.add_argument(
        "--out", metavar="FILE", type=Path, help=".html or .xlsx; default: DIR/report.html"
    )
    export = command("export", "write a day's model as an LP or MPS file")
    export.add_argument("--day", type=_day, help="default: the first day")
    export.add_argument("--out", metavar="FILE", type=Path, required=True, help=".lp or .mps")
    ui = command("ui", "serve Dagster's web UI and run the daily schedule, on loopback")
    ui.add_argument("--port", type=int, default=3000, help="default: 3000")
    ui.add_argument(
        "--allow-host",
        dest="allowed_hosts",
        metavar="HOST",
        action="append",
        default=[],
        help="a proxy's host as the browser shows it, such as plan.example.com; may be repeated",
    )
    worker = command("worker", "run steps for a workspace that uses Celery")
    worker.add_argument("--processes", metavar="N", type=_count, default=1, help="default: 1")
    query = command("query", "run SQL on the warehouse")
    query.add_argument("sql", metavar="SQL")
    query.add_argument("--csv", action="store_true", help="print CSV")

    inspect = command("inspect", "show how an input file is understood", folder=False)
    inspect.add_argument("file", metavar="FILE", type=Path)
    inspect.add_argument(
        "--kind",
        required=True,
        choices=("prices", "wind", "inflows", "solar", "series", "measured_output"),
    )
    inspect.add_argument("--series", metavar="NAME", help="a name, some words of it, or a zone")
    inspect.add_argument("--csv", action="store_true", help="print every value, as CSV")
    lacking = inspect.add_argument_group("what the file does not say")
    lacking.add_argument("--timezone", metavar="TZ", help="such as Europe/Paris or UTC")
    lacking.add_argument("--unit", help="such as EUR/MWh, km/h or l/s")
    lacking.add_argument("--date-order", choices=("day_first", "month_first"))
    lacking.add_argument("--decimal", choices=("point", "comma"))
    lacking.add_argument("--interval-minutes", metavar="N", type=int)
    lacking.add_argument("--encoding", help="such as cp1250")
    lacking.add_argument("--sheet", help="of an Excel workbook")
    return parser

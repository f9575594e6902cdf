"""An analyst with the warehouse open."""

import subprocess
import sys
from contextlib import contextmanager


@contextmanager
def analyst(folder, read_only):
    """Another process that holds the warehouse open, and counts its days when asked."""
    script = (
        "import duckdb, sys\n"
        f"connection = duckdb.connect(sys.argv[1], read_only={read_only})\n"
        "for _ in sys.stdin:\n"
        "    print(len(connection.execute('FROM daily_results').fetchall()), flush=True)"
    )
    command = [sys.executable, "-c", script, folder / "warehouse.duckdb"]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as client:

        def days():
            print(file=client.stdin, flush=True)
            return int(client.stdout.readline())

        yield days

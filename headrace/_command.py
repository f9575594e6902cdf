"""The command `headrace`. It starts here, where no module of the user's can stand in for ours."""

import sys

from headrace._clash import require_own


def main() -> int:
    try:
        require_own("assets")
    except ImportError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    from pipeline.cli.main import main as run

    return run()

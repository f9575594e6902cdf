"""`pipeline` and `assets` are common names, and Python takes the first that it finds."""

import sys
from importlib.util import find_spec
from pathlib import Path

_INSTALLED_IN = Path(__file__).resolve().parents[1]


def require_own(package: str) -> None:
    """Looks without importing, which would run the user's file."""
    if module := sys.modules.get(package):
        place = getattr(module, "__file__", None) or next(iter(getattr(module, "__path__", [])), "")
    else:
        spec = find_spec(package)
        place = spec and spec.origin
    if not place:
        return
    path = Path(place).resolve()
    path = path.parent if path.name == "__init__.py" else path
    if path != _INSTALLED_IN / package:
        raise ImportError(
            f"{path}: it hides Headrace's own package '{package}'. Rename it, or work in another "
            f"folder and keep {path.parent} off PYTHONPATH. Restart a notebook's kernel.",
            name=package,
            path=str(path),
        )

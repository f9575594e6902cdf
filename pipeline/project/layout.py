"""What makes a folder a project. Kept apart from Project, so that a query loads no library."""

from pathlib import Path

from pipeline.basics.errors import HeadraceError


def portfolio_file(folder: Path) -> Path:
    path = folder / "portfolio.yaml"
    if not path.exists():
        raise HeadraceError(
            f"{path}: not found. Name a project folder, or make one: headrace init {folder}"
        )
    return path

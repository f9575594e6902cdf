"""Headrace for notebooks. These four names are all of its public Python; see docs/python.md."""

from typing import TYPE_CHECKING

from headrace._clash import require_own as _require_own

_require_own("pipeline")

from pipeline.basics.errors import HeadraceError  # noqa: E402

__all__ = ["HeadraceError", "Plan", "load_portfolio", "plan_day"]

if TYPE_CHECKING:
    from pipeline.studies.frames import Plan, load_portfolio, plan_day
else:
    # On first use, because the command starts in this package too, and should not wait for pandas.
    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'headrace' has no attribute '{name}'")
        from pipeline.studies import frames

        return getattr(frames, name)

    def __dir__() -> list[str]:
        return __all__

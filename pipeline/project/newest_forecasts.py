"""What a re-plan expects of the weather, where the bid was made over scenarios."""

from dataclasses import replace
from datetime import date

import numpy as np

from pipeline.basics.errors import HeadraceError, listed
from pipeline.basics.log import log
from pipeline.day.inputs import DayInputs
from pipeline.project.kept_portfolio import KeptProject
from pipeline.project.project import Project
from pipeline.project.stored_inputs import stored_forecasts, stored_inputs

_FIELD_OF_KIND = {"wind": "available_mw", "solar": "available_mw", "inflows": "inflow_m3s"}
# In MW or m3/s.
_NOISE = 1e-6


def newest_inputs(kept: KeptProject, trial: Project, day: date) -> DayInputs:
    """Those that `trial` has stored. A forecast that differs from the bid's wins over scenarios.

    Scenarios from files are the forecast. Any others come from the past, and may not follow it.
    """
    inputs, renewed = stored_inputs(trial, day), []
    for kind, options in trial.portfolio.uncertainty.sources.items():
        if kind not in _FIELD_OF_KIND or options.source == "files":
            continue
        expected, at_bid = dict(getattr(inputs, _FIELD_OF_KIND[kind])), _at_bid(kept, day, kind)
        for name, forecast in stored_forecasts(trial, day, kind).items():
            now = np.array(forecast[: inputs.timeline.count])
            then = np.append(at_bid.get(kept.name_then(name), []), np.full(len(now), np.nan))
            if (is_new := ~(np.abs(now - then[: len(now)]) <= _NOISE)).any():
                expected[name] = np.where(is_new, now, expected[name]).tolist()
                renewed.append(name)
        inputs = replace(inputs, **{_FIELD_OF_KIND[kind]: expected})  # type: ignore[arg-type]
    if renewed:
        log.info(
            f"{day}: where the forecast for {listed(renewed)} has changed since the bid, it takes "
            "the place of the scenarios' mean."
        )
    return inputs


def _at_bid(kept: KeptProject, day: date, kind: str) -> dict[str, list[float]]:
    """If it is lost, all of today's forecast counts as new."""
    try:
        return stored_forecasts(kept, day, kind, published=True)
    except HeadraceError as error:
        log.warning(f"{day}: the bid's forecast of {kind} cannot be compared with. {error}")
        return {}

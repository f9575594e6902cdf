"""Makes a day's scenarios, stores them, and reads them back."""

from datetime import date
from functools import cache

import numpy as np
import pandas as pd

from pipeline.basics.errors import HeadraceError
from pipeline.day.inputs import DayInputs, Scenario
from pipeline.forecast.scenarios import Ensemble, combine
from pipeline.portfolio.uncertainty import SCENARIO_KINDS
from pipeline.project.project import Project
from pipeline.project.scenario_sources import (
    from_files,
    from_past_days,
    generated_wind,
    member_rows,
)
from pipeline.project.stored_inputs import stored_point_inputs
from pipeline.steps.summary import Summary


def make_scenarios(project: Project, days: list[date]) -> Summary:
    portfolio, store, summary = project.portfolio, project.store, Summary()
    feed = cache(project.feed)
    for day in days:
        inputs = stored_point_inputs(project, day)
        timeline = inputs.timeline
        kinds = {}
        for kind, options in portfolio.uncertainty.sources.items():
            if options.source == "forecast":
                chances, paths = map(np.array, zip(*inputs.price_paths, strict=True))
                labels = [str(n + 1) for n in range(len(chances))]
                members = Ensemble(labels, chances, {portfolio.market.zone: paths})
            elif options.source == "files":
                members = from_files(portfolio, feed(kind), timeline)
            elif options.source == "past_days":
                members = from_past_days(portfolio, feed(kind), timeline, options)
            else:
                seed = portfolio.uncertainty.seed
                members = generated_wind(
                    portfolio, feed(kind), feed("measured_wind"), timeline, options, seed
                )
            kinds[kind] = members.reduced(options.reduce_to)
        choices, probability = combine(portfolio.uncertainty, kinds)
        table = pd.DataFrame({"scenario": np.arange(len(choices)) + 1, "probability": probability})
        for kind in SCENARIO_KINDS:
            chosen = (
                np.array(kinds[kind].labels)[choices[:, list(kinds).index(kind)]]
                if kind in kinds
                else None
            )
            table[f"{kind}_member"] = chosen
        store.inputs.write("scenario_members", day, member_rows(kinds, timeline))
        store.inputs.write("scenarios", day, table.assign(lookahead=False))
        summary.figures[day], summary.preview = {"scenarios": len(table)}, table
    return summary


def stored_inputs(project: Project, day: date, published: bool = False) -> DayInputs:
    """With the day's scenarios, if the portfolio has any. Measured state is not among these."""
    inputs, portfolio = stored_point_inputs(project, day, published), project.portfolio
    if not portfolio.uncertainty.sources:
        return inputs
    rows = project.store.inputs.read("scenario_members", day, published)
    courses = {key: own.tolist() for key, own in rows.groupby(["input", "member", "name"])["value"]}
    scenarios = []
    for row in project.store.inputs.read("scenarios", day, published).to_dict("records"):
        own: dict[str, dict[str, list[float]]] = {kind: {} for kind in SCENARIO_KINDS}
        for kind in portfolio.uncertainty.sources:
            for name in portfolio.input_names[kind]:
                own[kind][name] = courses.get((kind, row[f"{kind}_member"], name), [])
                if len(own[kind][name]) != inputs.timeline.count:
                    raise HeadraceError(
                        f"{project.store.path('scenarios', day)}: stored for other inputs or "
                        "another portfolio. Materialise scenarios again, or use headrace run."
                    )
        scenarios.append(
            Scenario(
                row["probability"],
                own["prices"].get(portfolio.market.zone, inputs.price_eur_mwh),
                inputs.inflow_m3s | own["inflows"],
                inputs.available_mw | own["wind"] | own["solar"],
            )
        )
    return inputs.over(scenarios)

"""Makes a day's scenarios and stores them."""

from datetime import date
from functools import cache

import numpy as np
import pandas as pd

from pipeline.forecast.scenarios import Ensemble, combine
from pipeline.portfolio.uncertainty import SCENARIO_KINDS
from pipeline.project.project import Project
from pipeline.project.scenario_sources import (
    from_files,
    from_past_days,
    generated_wind,
    member_rows,
)
from pipeline.project.stored_inputs import stored_detail
from pipeline.project.summary import Summary


def make_scenarios(project: Project, days: list[date]) -> Summary:
    portfolio, store, summary = project.portfolio, project.store, Summary()
    feed = cache(project.feed)
    for day in days:
        inputs = stored_detail(project, day)
        timeline = inputs.timeline
        ensembles = {}
        for kind, options in portfolio.uncertainty.sources.items():
            if options.source == "forecast":
                chances, paths = map(np.array, zip(*inputs.price_paths, strict=True))
                labels = [str(n + 1) for n in range(len(chances))]
                ensemble = Ensemble(labels, chances, {portfolio.market.zone: paths})
            elif options.source == "files":
                ensemble = from_files(portfolio, feed(kind), timeline)
            elif options.source == "past_days":
                ensemble = from_past_days(portfolio, feed(kind), timeline, options)
            else:
                seed = portfolio.uncertainty.seed
                ensemble = generated_wind(
                    portfolio, feed(kind), feed("measured_wind"), timeline, options, seed
                )
            ensembles[kind] = ensemble.reduced(options.reduce_to)
        choices, probability = combine(portfolio.uncertainty, ensembles)
        table = pd.DataFrame({"scenario": np.arange(len(choices)) + 1, "probability": probability})
        for kind in SCENARIO_KINDS:
            chosen = (
                np.array(ensembles[kind].labels)[choices[:, list(ensembles).index(kind)]]
                if kind in ensembles
                else None
            )
            table[f"{kind}_member"] = chosen
        store.inputs.write("scenario_members", day, member_rows(ensembles, timeline))
        store.inputs.write("scenarios", day, table.assign(lookahead=False))
        summary.figures[day], summary.preview = {"scenarios": len(table)}, table
    return summary

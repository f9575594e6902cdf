"""Large rivers: a plan within a proven gap, for an effort that does not depend on the clock."""

import multiprocessing

import numpy as np
import pytest

from pipeline.basics.log import show_log
from pipeline.solver.background import progress
from tests.support.heads import sloped
from tests.support.plans import curve, lake, plan, plant, portfolio, worth

PRICES = (45 + np.random.default_rng(4).normal(0, 14, 6)).round(2)


def river(head=False, **planning):
    turbines = curve([5, 8, 10], [4, 8, 9.5], 2, start_cost_eur=40)
    below = [f"r{n}" for n in range(1, 10)] + [None]
    reservoirs = {f"r{n}": lake(9 + n, 4, min_release_m3s=1) for n in range(10)}
    plants = {
        f"H{n}": {"from": f"r{n}", "to": to, "delay_minutes": 60 * bool(to), "turbines": turbines}
        for n, to in enumerate(below)
    }
    reservoirs["r0"] = sloped(90, 70, [99.9, 100]) if head else lake(90, 70)
    plants["H0"] |= {"head": {"reference_m": 100, "tailwater_m": 0}} if head else {}
    return portfolio(
        planning={"future_price_eur_mwh": 40} | planning, reservoirs=reservoirs, hydro_plants=plants
    )


def test_the_gap_covers_the_optimum_that_branching_finds_and_narrows_with_effort(monkeypatch):
    hasty, thorough = (plan(river(effort=effort), PRICES) for effort in (0.01, 0.5))
    assert hasty.result["status"] == "effort_limit"
    assert thorough.result["gap_eur"] < hasty.result["gap_eur"]
    monkeypatch.setattr("pipeline.solver.programme._LARGE_SERIES", 99)
    branched = plan(river(gap_eur=20, effort=1000), PRICES)
    assert branched.result["status"] == "optimal"
    for day in (hasty, thorough):
        assert worth(day) + day.result["gap_eur"] >= worth(branched) - 0.05
        assert worth(day) <= worth(branched) + 20


def test_a_head_that_hardly_moves_does_not_widen_the_gap():
    level, moving = (plan(river(head, effort=0.5), PRICES) for head in (False, True))
    # A head that is at most 0.1 % lower costs two units of 9.5 MW at most 0.1 % of their revenue.
    lost_eur = 0.001 * 19 * PRICES.sum()
    assert worth(moving) + moving.result["gap_eur"] >= worth(level) - lost_eur
    assert moving.result["gap_eur"] <= 1.2 * level.result["gap_eur"] + lost_eur


def test_a_long_solve_shows_its_progress(monkeypatch, capsys):
    monkeypatch.setattr("pipeline.solver.background._REPORT_SECONDS", 0)
    monkeypatch.setattr("pipeline.solver.background._POLL_SECONDS", 0.001)
    with show_log(), progress("bidding"):
        plan(river(effort=0.2), PRICES)
    assert "bidding: 0 s" in (said := capsys.readouterr().out)
    assert ", gap " in said


def small_profit_eur():
    dam = portfolio(reservoirs={"lake": lake(10, 10)}, hydro_plants={"Dam": plant("lake")})
    return plan(dam, [50]).result["profit_eur"]


@pytest.mark.filterwarnings("ignore:.*fork.*")
def test_a_forked_process_can_solve_too():
    assert small_profit_eur() == 500
    context = multiprocessing.get_context("fork")
    results = context.Queue()
    context.Process(target=lambda: results.put(small_profit_eur()), daemon=True).start()
    assert results.get(timeout=60) == 500

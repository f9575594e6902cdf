"""Stored figures beyond the schedule: each is right by hand, and the audit sees it changed."""

from dataclasses import replace

import pytest
from pytest import approx

from pipeline.audit.day import audit_day
from pipeline.day.inputs import Scenario
from pipeline.network.congestion import redispatch_plan
from tests.support.plans import audited_plan, farm, inputs_for, lake, plant, portfolio

GAS = {"thermal_units": {"T": {"max_mw": 80, "cost_eur_mwh": 50}}}
DAM = {
    "planning": {"future_price_eur_mwh": 30},
    "reservoirs": {"a": lake(1000, 500)},
    "hydro_plants": {"A": plant("a", (0, 50), (0, 50))},
    "wind_farms": {"W": farm()},
}
LINE = {"lines": {"L": {"ptdf": {"A": 1, "W": 1}, "limit_mw": 100}}}


def over_prices(fleet, prices, **more):
    base = inputs_for(fleet, [0], **more)
    return base.over(
        [Scenario(1 / len(prices), [p], base.inflow_m3s, base.available_mw) for p in prices]
    )


def looking_ahead():
    fleet = portfolio(**GAS)
    inputs = inputs_for(fleet, [60, 70], kept=1)
    return fleet, inputs, audited_plan(fleet, inputs)


def with_scenarios():
    options = {"risk_tail": 0.5, "value_of_information": True}
    fleet = portfolio({"max_sale_mw": 30}, **GAS, uncertainty=options)
    inputs = over_prices(fleet, [60.0, 90.0, 120.0])
    return fleet, inputs, audited_plan(fleet, inputs)


def redispatched(prices=None, **error):
    error = error or {"sd_by_lead_hours": {0: 0.2}}
    fleet = portfolio(**DAM, network=LINE | {"wind_error": error})
    wind = {"available": {"W": 40}}
    inputs = over_prices(fleet, prices, **wind) if prices else inputs_for(fleet, [50], **wind)
    day = redispatch_plan(fleet, inputs, audited_plan(fleet, inputs))
    assert day.result["redispatched"]
    assert audit_day(fleet, inputs, day, None) == []
    return fleet, inputs, day


def redispatched_scenarios():
    return redispatched([45.0, 55.0])


def faults(fleet, inputs, day, **tables):
    return " | ".join(audit_day(fleet, inputs, replace(day, tables=day.tables | tables), None))


def test_the_lookahead_has_its_own_part_of_the_value():
    day = looking_ahead()[2]
    assert day.result["horizon_value_eur"] == approx(80 * 10 + 80 * 20)
    assert day.tables["value_parts"]["lookahead_value_eur"].tolist() == approx([80 * 20])


def test_foresight_is_judged_under_the_rules_of_the_bid():
    """The bid is the limit of 30 MW at each price; from 90 on, 50 more are worth an imbalance."""
    result = with_scenarios()[2].result
    assert result["perfect_information_value_eur"] == approx(0, abs=1e-6)
    values_eur = [30 * 10, 30 * 40 + 50 * (72 - 50), 30 * 70 + 50 * (96 - 50)]
    assert result["horizon_value_eur"] == approx(sum(values_eur) / 3)
    assert result["cvar_eur"] == approx((2 * values_eur[0] + values_eur[1]) / 3)


def test_foresight_is_worth_the_imbalance_that_it_avoids():
    """At 20 a bid of 80 MW is bought back for 24, which loses 4 EUR/MWh half of the time."""
    fleet = portfolio({"max_sale_mw": 80}, **GAS, uncertainty={"value_of_information": True})
    day = audited_plan(fleet, over_prices(fleet, [20.0, 100.0]))
    assert day.result["perfect_information_value_eur"] == approx(80 * 4 / 2, abs=0.05)


@pytest.mark.parametrize(
    ("case", "columns"),
    [
        (looking_ahead, "horizon_value_eur expected_profit_eur lookahead_hours gap_eur"),
        (with_scenarios, "horizon_value_eur cvar_eur perfect_information_value_eur"),
        (redispatched, "horizon_value_eur redispatch_cost_eur expected_profit_eur"),
        (redispatched_scenarios, "horizon_value_eur cvar_eur expected_profit_eur"),
    ],
)
def test_a_changed_figure(case, columns):
    fleet, inputs, day = case()
    for column in columns.split():
        assert column in faults(fleet, inputs, day.with_result(**{column: day.result[column] - 1}))


@pytest.mark.parametrize("column", ["cvar_eur", "redispatch_cost_eur"])
def test_a_figure_that_the_day_cannot_have(column):
    fleet, inputs, day = looking_ahead()
    assert column in faults(fleet, inputs, day.with_result(**{column: 5.0}))


@pytest.mark.parametrize(
    ("error", "column", "has_margins"),
    [
        ({}, "flow_after_mw", False),
        ({}, "flow_before_mw", False),
        ({"critical_mw": {"W": 75}}, "flow_after_mw", False),
        ({"distribution": "beta", "sd_by_lead_hours": {0: 0.2}}, "flow_after_mw", True),
    ],
)
def test_a_flow_that_is_too_low(error, column, has_margins):
    fleet, inputs, day = redispatched(**error)
    rows, margins = day.tables["line_flows"], day.tables["wind_margins"]
    lowered = rows.assign(**{column: rows[column] - 10})
    found = faults(fleet, inputs, day, line_flows=lowered, wind_margins=margins[: int(has_margins)])
    assert f"L: {column}" in found


@pytest.mark.parametrize("band", [{"end_band_share": 0.02}, {"end_band_hm3": {"a": 0.072}}])
def test_a_breach_of_the_end_band(band):
    """The dam keeps 25 HE back, and the band is 20."""
    error = {"critical_mw": {"W": 75}}
    _, inputs, day = redispatched(**error)
    narrow = portfolio(**DAM, network=LINE | {"wind_error": error} | band)
    assert "ends 25 HE from the plan" in faults(narrow, inputs, day)


@pytest.mark.parametrize(
    ("table", "column", "fault"),
    [
        ("redispatch", "change_mw", "change_mw"),
        ("redispatch_levels", "volume_after_he", "does not end in its levels"),
        ("value_parts", "profit_before_eur", "redispatch_cost_eur"),
    ],
)
def test_a_changed_table_of_the_redispatch(table, column, fault):
    fleet, inputs, day = redispatched()
    rows = day.tables[table]
    assert fault in faults(fleet, inputs, day, **{table: rows.assign(**{column: rows[column] + 1})})

"""The audit must catch a plan that has been spoilt in any one way."""

from dataclasses import replace

import pytest

from pipeline.audit.day import audit_day
from pipeline.basics.log import show_log
from pipeline.day.state import Parcel
from tests.support.plans import audited_plan, curve, farm, inputs_for, lake, plant, portfolio

SECTIONS = {
    "planning": {"future_price_eur_mwh": 20},
    "reservoirs": {"a": lake(100, 50), "b": lake(100, 50)},
    "hydro_plants": {
        "A": plant("a", (4, 10), (4, 10), to="b", delay_minutes=90, pumps=curve([8], [10])),
        "B": plant("b"),
    },
    "gates": {"G": {"from": "b", "min_m3s": 1}},
    "thermal_units": {
        "T": {"min_mw": 5, "max_mw": 9, "cost_eur_mwh": 30, "start_cost_eur_by_hours_off": {1: 40}}
    },
    "wind_farms": {"W": farm()},
    "contracts": {"c": {"mw": 3, "price_eur_mwh": 50}},
}
FLEET = portfolio(**SECTIONS)
INPUTS = inputs_for(FLEET, [1, 60, 70], inflows={"a": 2}, available={"W": 6})


@pytest.fixture(scope="module")
def good():
    return audited_plan(FLEET, INPUTS)


def faults(planned, fleet=FLEET, left=None):
    return " | ".join(audit_day(fleet, INPUTS, planned, left))


@pytest.mark.parametrize(
    ("table", "where", "change", "fault"),
    [
        ("schedule", "plant == 'B'", {"power_mw": 3}, "B turbine 1: power on its curve"),
        ("schedule", "kind == 'hydro' and plant == 'A'", {"flow_m3s": 2}, "below its minimum"),
        (
            "schedule",
            "kind == 'pump'",
            {"flow_m3s": -8, "power_mw": -10, "running": True},
            "pumps while",
        ),
        ("schedule", "plant == 'T'", {"power_mw": 10}, "T: power is above"),
        ("schedule", "plant == 'T'", {"start_cost_eur": 0}, "T: start_cost_eur"),
        ("schedule", "plant == 'W'", {"power_mw": 7}, "W: power is above"),
        ("schedule", "plant == 'W'", {"power_mw": float("nan")}, "lacks one full row"),
        ("schedule", "plant == 'W'", {"plant": "X"}, "lacks one full row"),
        ("reservoir_levels", "reservoir == 'b'", {"volume_he": 50}, "b: the water balance"),
        ("reservoir_levels", "reservoir == 'a'", {"spill_m3s": -1}, "spill is negative"),
        ("reservoir_levels", "reservoir == 'a'", {"volume_hm3": 1}, "volume_hm3"),
        ("gate_flows", "gate == 'G'", {"flow_m3s": 0}, "G: minimum flow short"),
        ("positions", "minutes == 60", {"position_mw": 0}, "the market position"),
        ("daily_results", "gap_eur >= 0", {"profit_eur": 1}, "profit_eur is 1.000"),
        ("daily_results", "gap_eur >= 0", {"end_water_value_eur": 1}, "end_water_value_eur"),
    ],
)
def test_a_spoilt_table(good, table, where, change, fault):
    frame = good.tables[table].copy()
    for column, value in change.items():
        frame.loc[frame.query(where).index, column] = value
    assert fault in faults(replace(good, tables=good.tables | {table: frame}))


def test_water_lost_at_midnight(good):
    closing = good.closing.model_copy(update={"travelling": []})
    assert "b: the water on its way at midnight" in faults(replace(good, closing=closing))


def test_water_that_arrives_too_early_after_midnight(good):
    early = [Parcel(to="b", from_minute=0, until_minute=45, flow_m3s=20)]
    closing = good.closing.model_copy(update={"travelling": early})
    assert "b: the water on its way at midnight" in faults(replace(good, closing=closing))


def test_a_day_that_forgets_the_day_before(good):
    found = faults(good, left=good.closing)
    for fault in (
        "a: the opening volume",
        "b: the water on its way at the opening",
        "T: the opening thermal",
    ):
        assert fault in found


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"market": {"max_sale_mw": 5}}, "beyond the sale limit"),
        ({"market": {"max_purchase_mw": 1}}, "purchase limit short"),
        ({"reservoirs": {"a": lake(55, 50), "b": lake(100, 50)}}, "a: maximum volume exceeded"),
        (
            {"reservoirs": {"a": lake(100, 50, min_release_m3s=1), "b": lake(100, 50)}},
            "a: minimum release short",
        ),
    ],
)
def test_a_plan_for_a_looser_portfolio(good, change, fault):
    assert fault in faults(good, portfolio(**SECTIONS | change))


def test_a_day_stored_before_the_rules_on_reserve_passes_with_a_warning(capsys):
    unit = {"max_mw": 50, "cost_eur_mwh": 10, "initial_mw": 20}
    reserves = {"R": {"direction": "up", "price_eur_mw_h": 90, "max_mw": 30, "block_hours": 1}}
    loose = portfolio(thermal_units={"T": unit}, reserves=reserves)
    strict = portfolio(thermal_units={"T": unit | {"ramp_up_mw_h": 8}}, reserves=reserves)
    inputs = inputs_for(loose, [50])
    day = audited_plan(loose, inputs)
    assert "reserve" in " ".join(audit_day(strict, inputs, day, None))
    positions = day.tables["positions"].assign(intraday_mw=float("nan"))
    older = replace(day, tables=day.tables | {"positions": positions})
    with show_log():
        assert audit_day(strict, inputs, older, None) == []
    assert "an earlier version allowed this" in capsys.readouterr().err

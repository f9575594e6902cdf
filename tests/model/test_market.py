from datetime import date

from pytest import approx

from tests.support.plans import by_interval, farm, plan, portfolio

UNITS = {"Cheap": {"max_mw": 20, "cost_eur_mwh": 10}, "Dear": {"max_mw": 50, "cost_eur_mwh": 40}}


def positions(day):
    return day.tables["positions"]["position_mw"].tolist()


def test_limits_bound_the_position_net_of_contracts():
    fleet = portfolio(
        {"max_sale_mw": 15, "max_purchase_mw": 5},
        thermal_units=UNITS,
        contracts={"town": {"mw": 30, "price_eur_mwh": 50}},
    )
    day = plan(fleet, [100, 0])
    assert positions(day) == approx([15, -5])
    assert day.result["profit_eur"] == approx(1500 + 3000 - 2 * 200 - (25 + 5) * 40)


def test_with_no_market_a_load_is_met_in_merit_order():
    fleet = portfolio(
        {"max_sale_mw": 0, "max_purchase_mw": 0},
        thermal_units=UNITS,
        contracts={"load": {"mw": {"series": "load"}}},
    )
    day = plan(fleet, [999, -999], series={"load": [15, 45]})
    assert (by_interval(day, "Cheap"), by_interval(day, "Dear")) == (
        approx([15, 20]),
        approx([0, 25]),
    )
    assert day.result["profit_eur"] == approx(-1350)


def test_a_contract_by_the_hour_follows_the_clock_on_long_and_short_days():
    fleet = portfolio(thermal_units=UNITS, contracts={"c": {"mw": list(range(24))}})
    long = plan(fleet, [0] * 25, day=date(2025, 10, 26))
    short = plan(fleet, [0] * 23, day=date(2025, 3, 30))
    assert long.tables["positions"]["contract_mw"].tolist() == [0, 1, 2, *range(2, 24)]
    assert short.tables["positions"]["contract_mw"].tolist() == [0, 1, *range(3, 24)]


def test_wind_is_curtailed_at_negative_prices_unless_the_farm_forbids_it():
    fleet = portfolio(wind_farms={"Free": farm(), "Bound": farm(curtailable=False)})
    day = plan(fleet, [5, 0, -5], available={"Free": 7, "Bound": 9})
    assert (by_interval(day, "Free"), by_interval(day, "Bound")) == ([7, 7, 0], [9, 9, 9])

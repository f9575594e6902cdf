import pytest
from pydantic import ValidationError

from pipeline.portfolio.bearing import would_plan_alike, written_for
from tests.support.plans import DAY, lake, plant, portfolio

SEASONAL = {"future_price_eur_mwh": "seasonal"}


def chain(count, planning, **more):
    names = [f"r{n}" for n in range(count)]
    return portfolio(
        planning=planning,
        reservoirs={name: lake(100, 50) for name in names},
        hydro_plants={a: plant(a, to=b) for a, b in zip(names, [*names[1:], None], strict=True)},
        **more,
    )


@pytest.mark.parametrize(
    ("count", "planning", "hours", "detail_hours"),
    [
        (2, {}, 0, 0),
        (9, {"lookahead_hours": 168}, 168, 168),
        (10, {"lookahead_hours": 48}, 48, 48),
        (10, {"lookahead_hours": 168}, 168, 0),
        (10, {"lookahead_hours": 168, "detail_hours": 168}, 168, 168),
        (2, {"lookahead_hours": 72, "detail_hours": 12}, 72, 12),
        (1, SEASONAL, 0, 0),
        (1, SEASONAL | {"lookahead_hours": 72}, 72, 0),
        (2, SEASONAL, 168, 0),
        (2, SEASONAL | {"detail_hours": 6}, 168, 6),
        (2, SEASONAL | {"lookahead_hours": 0}, 0, 0),
        (2, SEASONAL | {"lookahead_hours": 24}, 24, 24),
    ],
)
def test_how_much_is_planned_in_detail(count, planning, hours, detail_hours):
    fleet = chain(count, planning)
    assert fleet.whole_timeline(DAY).count == 24 + hours
    assert fleet.timeline(DAY).count == 24 + detail_hours
    assert fleet.has_outlook == (hours > detail_hours)


def test_detail_hours_that_cannot_apply_are_refused():
    with pytest.raises(ValidationError, match="is above the look-ahead of 24 hours"):
        chain(2, {"lookahead_hours": 24, "detail_hours": 48})
    planning, closed = (
        {"lookahead_hours": 72, "detail_hours": 0},
        {"max_sale_mw": 0, "max_purchase_mw": 0},
    )
    with pytest.raises(ValidationError, match="only a river that sells at market prices"):
        chain(2, planning | {"prices": "none"}, market=closed)
    with pytest.raises(ValidationError, match="only a river that sells at market prices"):
        portfolio(planning=planning, thermal_units={"Gas": {"max_mw": 5, "cost_eur_mwh": 1}})


def test_switching_the_default_outlook_off_or_an_outage_in_it_changes_the_portfolio():
    outage = {"plant": "r0", "from": "2025-01-10T00:00", "until": "2025-01-11T00:00"}
    usual = chain(2, SEASONAL)
    for other in chain(2, SEASONAL | {"lookahead_hours": 0}), chain(2, SEASONAL, outages=[outage]):
        assert written_for(usual, DAY, None) != written_for(other, DAY, None)
        assert not would_plan_alike(usual, other, DAY)

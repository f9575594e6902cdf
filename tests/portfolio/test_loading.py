from datetime import date, time

import pytest

from pipeline.basics.errors import HeadraceError
from pipeline.portfolio.loading import load_portfolio
from tests.support.projects import write

TEXT = """\
market: {zone: FR, timezone: Europe/Paris, first_day: 2025-01-06}
planning:
  future_price_eur_mwh: 40
reservoirs:
  top: {max_hm3: 5, initial_hm3: 2}
  low: {max_hm3: 1, initial_hm3: 1}
hydro_plants:
  Top:
    from: top
    to: low
    turbines:
      - {flow_m3s: [2, 8], power_mw: [1, 5]}
  Low:
    from: low
    turbines: [{flow_m3s: [3], power_mw: [2]}]
"""


def load(tmp_path, text):
    return load_portfolio(write(tmp_path / "portfolio.yaml", text))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "max_hm3: 5",
            "max_hm: 5",
            "line 5, reservoirs.top.max_hm: unknown key. Did you mean 'max_hm3'",
        ),
        (
            "hydro_plants",
            "hydro_plant",
            "line 7, hydro_plant: unknown key. Did you mean 'hydro_plants'",
        ),
        (
            "to: low",
            "to: lov",
            "line 10, hydro_plants.Top.to: no reservoir 'lov'. Did you mean 'low'",
        ),
        ("from: low", "from: low\n    to: top", "the river runs in a loop"),
        ("to: low", "to: top", "loop: top -> top"),
        ("[2, 8]", "[8, 2]", "line 12, hydro_plants.Top.turbines[1].flow_m3s: impossible curve"),
        ("[1, 5]", "[1, 5, 6]", "3 values here but 2 in flow_m3s"),
        ("[2, 8]", "[0, 8]", "power without flow"),
        ("[1, 5]", "[1000, 5000]", "Give MW and m3/s"),
        ("to: low", "to: low\n    pumps: [{flow_m3s: [8], power_mw: [4]}]", "a pump lifts"),
        ("initial_hm3: 2", "initial_hm3: 6", "6 is outside the reservoir"),
        (", initial_hm3: 2", "", "top.initial_hm3: is missing"),
        ("initial_hm3: 2", "initial_hm3: 2,5", "decimal point"),
        ("initial_hm3: 2", "initial_hm3: .nan", "not a number"),
        ("initial_hm3: 2", "initial_hm3: inf", "finite"),
        ("  low: {", "  top: {", "line 6: 'top' is given twice"),
        ("  Low:", "  top:", "hydro_plants.Top has this name too"),
        ("  future_price_eur_mwh: 40\n", "", "future_price_eur_mwh: is missing"),
        ("mwh: 40", "mwh: 40\n  run_at: 12:30", "not before gate closure"),
        ("Paris", "Pariss", "Did you mean 'Europe/Paris'"),
        ("FR,", "FR, interval_minutes: 20,", "Use 15, 30 or 60"),
        ("2025-01-06", "06/01/2025", "YYYY-MM-DD"),
        ("market:", "format: 2\nmarket:", "Upgrade Headrace"),
        ("    from: low", "\tfrom: low", "line 14: not valid YAML"),
        ("market:", "gates: {G: {from: low, to: top}}\nmarket:", "loop"),
        ("from: low", "from: top", "its spill needs one of its own"),
        ("market:", "contracts: {c: {mw: [1, 2]}}\nmarket:", "contracts.c.mw: has 2 values"),
        (
            "market:",
            "inputs: {inflows: {files: [{file: a, to: tp}]}}\nmarket:",
            "Did you mean 'top'",
        ),
        (
            "market:",
            "inputs: {prices: {services: [{service: hubeau, station: x}]}}\nmarket:",
            "has no prices",
        ),
        ("market:", "services: {entsoe: {base_url: 'http://example.invalid'}}\nmarket:", "https"),
    ],
)
def test_a_fault_is_named_with_its_place(tmp_path, old, new, message):
    with pytest.raises(HeadraceError, match=r"portfolio\.yaml, line") as error:
        load(tmp_path, TEXT.replace(old, new))
    assert message in str(error.value)


def test_yaml_quirks_do_not_change_values(tmp_path):
    text = TEXT.replace("zone: FR", "zone: NO, gate_closure: 11:00").replace(
        "40", "4e1\n  run_at: 9:05"
    )
    fleet = load(
        tmp_path, text.replace("max_hm3: 5", "max_hm3: 010").replace("2025-01-06", "6.1.2025")
    )
    assert (fleet.market.zone, fleet.market.gate_closure) == ("NO", time(11))
    assert (fleet.planning.future_price_eur_mwh, fleet.planning.run_at) == (40, time(9, 5))
    assert (fleet.reservoirs["top"].max_hm3, fleet.market.first_day) == (10, date(2025, 1, 6))


def test_anchors_merge_and_empty_sections_are_allowed(tmp_path):
    text = TEXT.replace("top: {", "top: &big {").replace("low: {max_hm3: 1,", "low: {<<: *big,")
    low = load(tmp_path, text + "contracts:\n").reservoirs["low"]
    assert (low.max_hm3, low.initial_hm3) == (5, 1)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_saved_on_windows(tmp_path, encoding):
    text = TEXT.replace("Low:", "Génissiat:").replace("\n", "\r\n")
    assert "Génissiat" in load(tmp_path, text.encode(encoding)).hydro_plants


BOMB = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)
)


@pytest.mark.parametrize(
    "text", [BOMB, "a: &a [*a]", "a: " + "[" * 100_000], ids=["wide", "loop", "deep"]
)
def test_alias_bombs_and_deep_nesting_are_refused(tmp_path, text):
    with pytest.raises(HeadraceError, match=r"levels|nesting depth"):
        load(tmp_path, text)

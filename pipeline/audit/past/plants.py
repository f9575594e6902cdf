"""Each unit made its set point, less what an outage took, unless a meter says otherwise."""

from dataclasses import dataclass, field

import numpy as np

from pipeline.audit.ledger import Ledger
from pipeline.audit.past.sheet import PastSheet
from pipeline.audit.sheet import TOLERANCE, TOLERANCE_EUR, Rows
from pipeline.audit.thermal import running_eur_h
from pipeline.portfolio.hydro import UnitGroup

_SAME_MW = 1e-4
# Of a unit's full power, the most that a meter shows of a plant which stands still.
_STANDSTILL_SHARE = 0.01
# A unit's figures at one time: whether it runs, its power, its flow and its fuel per hour.
_ON, _MW, _M3S, _EUR_H = range(4)


@dataclass
class PastUnit:
    plant: str
    name: str
    kind: str
    rows: Rows
    curve: UnitGroup | None = None
    # Whether it runs at each interval's end, and its power and flow then.
    at_end: np.ndarray = field(default_factory=lambda: np.zeros(0))

    @property
    def sign(self) -> int:
        return -1 if self.kind == "pump" or (self.kind, self.name) == ("battery", "charge") else 1


def past_units(sheet: PastSheet, plant: str) -> list[PastUnit]:
    portfolio = sheet.portfolio
    kinds: list[tuple[str, str, UnitGroup | None]]
    if hydro := portfolio.hydro_plants.get(plant):
        kinds = [
            (unit, "pump" if group.pumps else "hydro", group.curve)
            for group in hydro.unit_groups()
            for unit in group.units
        ]
    elif plant in portfolio.batteries:
        kinds = [("discharge", "battery", None), ("charge", "battery", None)]
    elif plant in portfolio.thermal_units:
        kinds = [(plant, "thermal", None)]
    else:
        kinds = [(plant, "wind" if plant in portfolio.wind_farms else "solar", None)]
    return [
        PastUnit(plant, name, kind, sheet.take("schedule", plant, name, kind), curve)
        for name, kind, curve in kinds
    ]


def check_output(sheet: PastSheet, ledger: Ledger, units: list[PastUnit]) -> None:
    """Of one plant's units. Fills in their `at_end`."""
    plant = units[0].plant
    planned = [sheet.set_points(plant, unit.name, unit.rows) for unit in units]
    # By unit, figure and interval.
    due = np.array(
        [[one["running"], one["power_mw"], one["flow_m3s"], 0 * one["power_mw"]] for one in planned]
    )
    if thermal := sheet.portfolio.thermal_units.get(plant):
        due[0, _EUR_H] = due[0, _ON] * running_eur_h(sheet, thermal, due[0, _MW])
    at_end, curtailed_mw = due.copy(), planned[0]["curtailed_mw"].copy()
    for t in range(sheet.count):
        set_points = due[:, :, t].copy()
        shares, limits_mw, is_out = _outages(sheet, units, t)
        stages = np.array(
            [
                _in_service(sheet, units, t, set_points * ~out[:, None], limit_mw)
                for limit_mw, out in zip(limits_mw, is_out, strict=True)
            ]
        )
        due[:, :, t], at_end[:, :, t] = np.tensordot(shares, stages, 1), stages[-1]
        meter_mw = sheet.inputs.meter_mw(plant, t)
        if meter_mw is not None and abs(meter_mw - due[:, _MW, t].sum()) > _SAME_MW:
            due[:, :, t] = _as_metered(sheet, units, t, meter_mw)
            at_end[:, :, t] = due[:, :, t] * ~(is_out[-1] & ~is_out[0])[:, None]
        curtailed_mw[t] = shares @ (limits_mw - set_points[0, _MW]).clip(0, curtailed_mw[t])
    for unit, figures, end in zip(units, due, at_end, strict=True):
        unit.at_end = end[:_EUR_H]
        _book(sheet, ledger, unit, figures, curtailed_mw)


def _range_mw(sheet: PastSheet, unit: PastUnit, t: int) -> tuple[float, float]:
    if unit.curve:
        head = sheet.portfolio.hydro_plants[unit.plant].head
        scale = unit.rows["head_m"][t] / head.reference_m if head else 1.0
        return scale * unit.curve.power_mw[0], scale * unit.curve.power_mw[-1]
    thermal = sheet.portfolio.thermal_units.get(unit.plant)
    return (thermal.min_mw, thermal.max_mw) if thermal else (0.0, np.inf)


def _outages(sheet: PastSheet, units: list[PastUnit], t: int) -> tuple[np.ndarray, ...]:
    """For each stage of the interval: its share, the plant's limit, and which units are out."""
    spans, (start_s, end_s) = (
        sheet.inputs.outage_spans(sheet.portfolio, units[0].plant),
        sheet.timeline.edges_s[t : t + 2],
    )
    marks_s = [start_s, end_s, *(s for span in spans for s in span[:2])]
    edges_s = np.unique(np.clip(marks_s, start_s, end_s))
    middles_s = (edges_s[:-1] + edges_s[1:]) / 2
    limits_mw, is_out = (
        np.full(len(middles_s), np.inf),
        np.full((len(middles_s), len(units)), False),
    )
    for span in spans:
        during = (span.begins_s < middles_s) & (middles_s < span.until_s)
        if span.unit is None:
            limits_mw[during] = limits_mw[during].clip(max=span.max_mw)
        is_out |= np.outer(during, [unit.name == span.unit for unit in units])
    least_mw = np.array([_range_mw(sheet, unit, t)[0] for unit in units])
    is_out |= (limits_mw[:, None] < least_mw - _SAME_MW) | (limits_mw[:, None] == 0)
    return np.diff(edges_s) / (end_s - start_s), limits_mw, is_out


def _in_service(
    sheet: PastSheet, units: list[PastUnit], t: int, figures: np.ndarray, limit_mw: float
) -> np.ndarray:
    total_mw = np.abs(figures[:, _MW]).sum()
    if total_mw > limit_mw + _SAME_MW:
        for n in np.flatnonzero(figures[:, _MW]):
            figures[n] = _running_at(sheet, units[n], t, figures[n, _MW] * limit_mw / total_mw)
    return figures


def _running_at(sheet: PastSheet, unit: PastUnit, t: int, power_mw: float) -> list[float]:
    """Outside its range, water and fuel are in proportion to those at the nearer end."""
    least_mw, most_mw = _range_mw(sheet, unit, t)
    mw = max(unit.sign * power_mw, 0.0)
    inside_mw, flow_m3s, eur_h = float(np.clip(mw, least_mw, most_mw)), 0.0, 0.0
    if unit.curve:
        nominal_mw = inside_mw * unit.curve.power_mw[-1] / most_mw
        flow_m3s = unit.sign * float(
            np.interp(nominal_mw, unit.curve.power_mw, unit.curve.flow_m3s)
        )
    if thermal := sheet.portfolio.thermal_units.get(unit.plant):
        eur_h = running_eur_h(sheet, thermal, np.full(sheet.count, inside_mw))[t]
    share = mw / inside_mw if inside_mw else 1.0
    return [1.0, power_mw, share * flow_m3s, share * eur_h]


def _as_metered(sheet: PastSheet, units: list[PastUnit], t: int, meter_mw: float) -> np.ndarray:
    """A meter does not say which units made it, so that is taken from the rows."""
    when, figures = sheet.timeline.label(t), []
    made_mw = [unit.rows["power_mw"][t] for unit in units]
    if max(abs(sum(made_mw) - meter_mw), np.abs(made_mw).sum() - abs(meter_mw)) > TOLERANCE:
        sheet.faults.append(f"{units[0].plant}: power is not its meter value at {when}")
    could_run = any(unit.sign * meter_mw > 0 for unit in units)
    for unit, mw in zip(units, made_mw, strict=True):
        if unit.rows["running"][t]:
            figures.append(_running_at(sheet, unit, t, mw))
            continue
        figures.append([0.0, mw, 0.0, 0.0])
        if could_run and abs(mw) > _STANDSTILL_SHARE * _range_mw(sheet, unit, t)[1] + TOLERANCE:
            sheet.faults.append(f"{unit.plant} {unit.name}: has power and does not run at {when}")
    return np.array(figures)


def _book(
    sheet: PastSheet, ledger: Ledger, unit: PastUnit, due: np.ndarray, curtailed_mw: np.ndarray
) -> None:
    rows, plant, who = unit.rows, unit.plant, f"{unit.plant} {unit.name}"
    sheet.require(
        rows["running"] == (due[_ON] > 0), f"{who}: has another status than the facts give"
    )
    sheet.equal(rows["power_mw"], due[_MW], f"{who}: power in the past")
    sheet.equal(rows["flow_m3s"], due[_M3S], f"{who}: flow in the past")
    sheet.equal(rows["curtailed_mw"], curtailed_mw, f"{who}: curtailment in the past")
    battery = sheet.portfolio.batteries.get(plant)
    wear_eur_mwh = battery.wear_cost_eur_mwh if battery else 0.0
    costs_eur_h = {
        "fuel_cost_eur": due[_EUR_H],
        "wear_cost_eur": wear_eur_mwh * due[_MW].clip(min=0),
    }
    for column, eur_h in costs_eur_h.items():
        sheet.equal(rows[column], sheet.hours * eur_h, f"{who}: {column}", TOLERANCE_EUR)
        ledger.totals[column] += sheet.hours * eur_h.sum()
    ledger.add_output(sheet, plant, rows)
    if unit.curve:
        for flows_m3s, sign in ((ledger.turbined_m3s, 1), (ledger.pumped_m3s, -1)):
            flows_m3s[plant] = flows_m3s.get(plant, 0) + (sign * rows["flow_m3s"]).clip(min=0)

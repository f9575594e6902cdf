"""The columns of a table of water values, in HE and euros."""

import re
from typing import NamedTuple

import numpy as np

from pipeline.basics.errors import HeadraceError, listed, suggest
from pipeline.basics.headings import squashed
from pipeline.basics.text import slug
from pipeline.basics.timeline import ONE_DAY
from pipeline.basics.units import HE_PER_HM3, M3_PER_HE
from pipeline.portfolio.energy import energy_mwh_per_he
from pipeline.portfolio.portfolio import Portfolio
from pipeline.portfolio.profiles import written_values
from pipeline.sources.tables.headed import Headed
from pipeline.sources.tables.records import Records
from pipeline.sources.tables.stamps import parse_stamps
from pipeline.sources.tables.table import distinct

_DAY_END = "delivery(date|day)"
_DATE = "date|day|datum|time|datetime|timestamp|valid(at|from|date|time)"
_RESERVOIR = "(reservoir|lake)(name)?|name"
CUT = "cut(no|nr|number|id|index)?"
_VOLUMES = {
    "hm3": "[hm]m_?3|(?:mio|mill|million)_m_?3",
    "m3": "m_?3",
    "he": "he",
    "level": "m|masl|m_a_s_l|moh",
    "percent": "percent|pct",
    "mwh": "mwh",
}
_HE_PER = {"hm3": HE_PER_HM3, "m3": 1 / M3_PER_HE, "he": 1.0}
_EUROS = {"eur|euros?": 1.0, "k_?eur|1000_eur": 1e3, "m_?eur|(?:mio|million)_eur": 1e6}
_VOLUME = "volume|content|storage|level|fill(?:ing)?|full"
_REFERENCE = f"ref(?:erence)?(?:_(?:{_VOLUME}))?|state"
_MARGINAL = "(?:marginal_)?(?:water_?)?value|marginal|coefficient|slope"
_TOTAL = "(?:total_|future_)?(?:water_?)?value|total"
_RHS = "rhs|intercept|constant"
# A volume this many times the reservoir's is in another unit.
_FAR_BEYOND = 2

HEADED = Headed(
    lambda heading: bool(
        re.fullmatch(f"{_DAY_END}|{_DATE}|{_RESERVOIR}|{CUT}", squashed(heading))
        or re.match(f"(?:{_VOLUME}|{_REFERENCE}|{_MARGINAL}|{_TOTAL}|{_RHS})_", slug(heading))
    ),
    "no table of water values was found. Write one like: date,reservoir,volume_hm3,value_eur_mwh "
    "and below it 2025-01-06,Lake,20,61.5",
)


class Column(NamedTuple):
    number: int
    # A key of _VOLUMES, if the column is a volume or a value per volume.
    per: str = ""
    euros: float = 1


class WaterRows:
    def __init__(self, records: Records, portfolio: Portfolio) -> None:
        self.records, self._portfolio = records, portfolio
        self.at_s, self.reservoirs = self._instants_s(), self._reservoirs()
        volumes = [(f"(?:{unit})", per, 1.0) for per, unit in _VOLUMES.items() if per != "mwh"]
        totals = [(f"(?:{unit})", "", euros) for unit, euros in _EUROS.items()]
        rates = [
            (f"{money}(?:_per)?_(?:{_VOLUMES[per]})", per, euros)
            for money, _, euros in totals
            for per in (*_HE_PER, "mwh")
        ]
        self.volume, self.reference = self._find(_VOLUME, volumes), self._find(_REFERENCE, volumes)
        self.marginal = self._find(_MARGINAL, rates)
        self.total, self.rhs = self._find(_TOTAL, totals), self._find(_RHS, totals)
        found = (self.volume, self.reference, self.marginal, self.total, self.rhs)
        numbers = [column.number for column in found if column]
        if self.volume and self.volume.per == "percent":
            cells = records.cells(self.volume.number)
            cells[:] = [cell.removesuffix("%").strip() for cell in cells]
        self._numbers = dict(zip(numbers, records.numbers(*numbers), strict=True))

    def lacks(self, what: str, examples: str) -> HeadraceError:
        table = self.records.table
        return HeadraceError(
            f"{table.label}: no column of {what} among {listed(table.headings, 15)}. "
            f"Add one headed {examples}."
        )

    def _find(self, words: str, units: list[tuple[str, str, float]]) -> Column | None:
        """Of columns in several units, that in the unit listed first."""
        names = [slug(heading) for heading in self.records.table.headings]
        for unit, per, euros in units:
            form = f"(?:{words})_(?:in_)?{unit}(?:_full)?" + "|percent_full" * (
                per == "percent" and words == _VOLUME
            )
            columns = [n for n, name in enumerate(names) if re.fullmatch(form, name)]
            if (column := self.records.only(columns)) is not None:
                return Column(column, per, euros)
        return None

    def _instants_s(self) -> np.ndarray:
        """A date is its day's start, but a delivery date is its day's end, as in the views."""
        records, clocks = self.records, self._portfolio.clocks
        column = records.find(f"{_DAY_END}|{_DATE}")
        if column is None:
            raise self.lacks("dates", "date")
        cells, heading = records.cells(column), records.table.headings[column]
        stamps = parse_stamps(records.table, cells, records.options.date_order)
        is_date = np.isnan(stamps.offset_s) & (stamps.wall_s % 86400 == 0)
        later = ONE_DAY * bool(re.fullmatch(_DAY_END, squashed(heading)))
        days, codes = np.unique(stamps.wall_s // 86400, return_inverse=True)
        starts_s = [
            clocks.day_start_s(day + later) for day in days.astype("datetime64[D]").tolist()
        ]
        timed_s = records.instants(np.where(is_date, "", cells), heading).early_s
        return np.where(is_date, np.array(starts_s)[codes], timed_s).astype(np.int64)

    def _reservoirs(self) -> np.ndarray:
        records, portfolio = self.records, self._portfolio
        if (column := records.find(_RESERVOIR)) is None:
            if len(portfolio.reservoirs) != 1:
                raise self.lacks("reservoirs", "reservoir")
            return np.full(
                len(records.table.places), next(iter(portfolio.reservoirs)), dtype=object
            )
        names = {
            slug(alias): name
            for name in portfolio.reservoirs
            for alias in (*portfolio.old_names(name), name)
        }
        codes, texts = distinct(records.cells(column))
        for code, text in enumerate(texts):
            if slug(text) not in names:
                hint = suggest(text, portfolio.reservoirs)
                raise records.table.error(
                    int(np.argmax(codes == code)), f"no reservoir '{text[:60]}'. {hint}"
                )
        return np.array([names[slug(text)] for text in texts], dtype=object)[codes]

    def _given(self, column: Column) -> np.ndarray:
        numbers, heading = self._numbers[column.number], self.records.table.headings[column.number]
        self.records.refuse(~np.isfinite(numbers), f"'{heading}' has no number. Give one.")
        return numbers

    def euros(self, column: Column, required: bool = True) -> np.ndarray:
        return column.euros * (self._given(column) if required else self._numbers[column.number])

    def last_digit_eur(self, column: Column) -> float:
        numbers = self._given(column)
        digits = next((n for n in range(9) if np.allclose(numbers.round(n), numbers, 0, 1e-9)), 9)
        return column.euros * 10.0**-digits

    def values_eur_he(self, column: Column) -> np.ndarray:
        if column.per != "mwh":
            return self.euros(column) / _HE_PER[column.per]
        energy = energy_mwh_per_he(self._portfolio)
        mwh_per_he = np.array([energy[name] for name in self.reservoirs])
        self.records.refuse(
            (mwh_per_he == 0) & (self.euros(column) != 0),
            "the water of {} passes no turbine, so it has no value per MWh. Give value_eur_hm3.",
            self.reservoirs,
        )
        return self.euros(column) * mwh_per_he

    def volumes_he(self, column: Column) -> np.ndarray:
        records, numbers = self.records, self._given(column)
        heading, volumes_he = records.table.headings[column.number], np.zeros(len(numbers))
        if column.per == "percent" and 0 < numbers.max() <= 1:
            raise HeadraceError(
                f"{records.table.label}: '{heading}' never exceeds 1, so it may hold shares. "
                "Give per cent, as plain numbers from 0 to 100."
            )
        for name in distinct(self.reservoirs)[1]:
            rows, reservoir = self.reservoirs == name, self._portfolio.reservoirs[name]
            low_hm3 = min(written_values(reservoir.min_hm3), default=np.nan)
            top_hm3 = max(written_values(reservoir.max_hm3), default=np.nan)
            if column.per == "level":
                curve = reservoir.level_curve
                own = (
                    np.interp(numbers, curve.level_m, curve.volume_hm3, np.nan, np.nan)
                    if curve
                    else numbers * np.nan
                )
                problem = f"{name} has no level_curve that reaches {{}} m. Give volume_hm3."
            elif column.per == "percent":
                own = low_hm3 + numbers / 100 * (top_hm3 - low_hm3)
                problem = (
                    f"the limits of {name} are series, so per cent is unclear. Give volume_hm3."
                )
            else:
                own, problem = numbers * _HE_PER[column.per] / HE_PER_HM3, ""
            records.refuse(rows & np.isnan(own), problem, records.cells(column.number))
            records.refuse(
                rows & ((own < 0) | ((own > _FAR_BEYOND * top_hm3) & (top_hm3 > 0))),
                f"{{}} under '{heading}' is far outside {name}, which holds {top_hm3:g} hm3. "
                "Check the unit.",
                records.cells(column.number),
            )
            volumes_he[rows] = HE_PER_HM3 * own[rows]
        return volumes_he

"""Which of a file's series belongs to which zone, farm or reservoir."""

from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import PurePath

from pipeline.basics.errors import HeadraceError, listed
from pipeline.basics.text import slug, tokens
from pipeline.portfolio.inputs import FileRule
from pipeline.portfolio.portfolio import Portfolio
from pipeline.portfolio.zones import same_zone
from pipeline.sources.kinds import KINDS
from pipeline.sources.series import Reading, Series, sign_in

# In these, a name column holds the portfolio's names; in publishers' files, a station's code.
_OWN_TABLES = ("table", "JSON table")
_GAUGES = ("Hub'Eau", "USGS", "NVE")
_DIRECTIONS = {
    "surplus": {"surplus", "long", "positive", "+"},
    "shortfall": {"shortfall", "short", "negative", "-"},
}
# A column with one of these words holds one direction of a plant's power, or no meter's values.
_NOT_NET_OUTPUT = {
    *("charge", "charging", "discharge", "discharging", "pump", "pumping", "consumption", "import"),
    *("soc", "stored", "level", "available", "availability", "capacity", "curtailed"),
    *("forecast", "plan", "planned", "schedule", "scheduled", "setpoint"),
}


class OtherZone(HeadraceError):
    """A file's prices are all for zones that are not the portfolio's."""


@dataclass(frozen=True)
class Match:
    """`family` is one series, or the members, quantiles or resolutions of one."""

    target: str
    family: list[Series]
    scale: float
    # Each value is known only once its interval is over.
    measured: bool = False


def matched_by(portfolio: Portfolio, kind: str) -> list[object]:
    """All that a Matcher reads of the portfolio. Parsed files are cached under it."""
    names, farms = portfolio.names_in(kind), portfolio.wind_farms
    heights_m = [farms[name].forecast_height_m for name in names if name in farms]
    return [names, heights_m, [portfolio.old_names(name) for name in names]]


class Matcher:
    def __init__(self, portfolio: Portfolio, kind: str, reading: Reading) -> None:
        self._portfolio, self._kind, self._reading = portfolio, KINDS[kind], reading
        self._targets = portfolio.names_in(kind)
        self.notes: list[str] = []

    def match(self, rules: list[FileRule]) -> list[Match]:
        if not self._reading.series:
            return []
        matches = [self._by_rule(rule) for rule in rules if rule.to or rule.series]
        scale = next((rule.scale for rule in rules[::-1] if not (rule.to or rule.series)), 1.0)
        mapped = {match.target for match in matches}
        used = {id(series) for match in matches for series in match.family}
        free = [series for series in self._reading.default_series() if id(series) not in used]
        for target in self._targets:
            for name in [] if target in mapped else self._names_of(target):
                if named := self._named(name, free):
                    matches.append(self.one_of(target, named, scale))
        if not matches and free and (implied := self._implied_target(free)):
            matches.append(self.one_of(implied, free, scale))
        if self._kind.name == "measured_output":
            for match in matches:
                if not any(rule.series and rule.to in (None, match.target) for rule in rules):
                    self._require_net_output(match)
        elif any(rule.measured for rule in rules) or self._reading.format.startswith(_GAUGES):
            matches = [replace(match, measured=True) for match in matches]
        if matches and self._kind.quantities != ("price",):
            used = {id(series) for match in matches for series in match.family}
            taken = {series.key for match in matches for series in match.family}
            self._note_unused([s for s in free if s.key not in taken and id(s) not in used])
        return matches

    def _names_of(self, target: str) -> list[str]:
        """A meter's history keeps the name that the plant had then."""
        is_meter = self._kind.name == "measured_output"
        return [*(self._portfolio.old_names(target) if is_meter else []), target]

    def _require_net_output(self, match: Match) -> None:
        series = match.family[0]
        words = set(tokens(" ".join([series.name, *series.aliases])))
        if (words - set(tokens(" ".join(self._names_of(match.target))))) & _NOT_NET_OUTPUT:
            raise HeadraceError(
                f"{self._reading.label}: '{series.aliases[-1].strip()}' does not look like the "
                f"metered net output of {match.target}. Give one column, negative while pumping "
                f"or charging. If this is it, name it: {self._example(series, match.target)}"
            )

    def _by_rule(self, rule: FileRule) -> Match:
        if rule.to is None and len(self._targets) > 1:
            raise HeadraceError(
                f"portfolio.yaml, inputs.{self._kind.name}.files: the entry for '{rule.file}' "
                f"names a series but no {self._kind.owner}. Add to: NAME."
            )
        target = rule.to or self._targets[0]
        if rule.series:
            return self.one_of(target, self._reading.find(rule.series), rule.scale)
        candidates = self._reading.default_series()
        named = self._named(target, candidates)
        if not named and self._kind.name == "prices":
            self._refuse_other_zones(candidates)
        return self.one_of(target, named or candidates, rule.scale)

    def _named(self, target: str, candidates: list[Series]) -> list[Series]:
        if self._kind.name == "prices":
            return [s for s in candidates if s.zone and same_zone(s.zone, target)]
        if self._kind.name == "imbalance_prices":
            named = [s for s in candidates if target in _directions(s)]
            # A price that names no direction serves both.
            return named or [s for s in candidates if not _directions(s)]
        exact = [s for s in candidates if slug(target) in map(slug, (s.name, *s.aliases))]
        loose = self._kind.name in ("wind", "solar", "measured_output") and all(
            s.key is None for s in candidates
        )
        return exact or [s for s in candidates if loose and self._mentioned(s.name) == [target]]

    def _mentioned(self, text: str) -> list[str]:
        """The portfolio's names that are words of the text, and not parts of a longer name."""
        names = [name for name in self._targets if f"_{slug(name)}_" in f"_{slug(text)}_"]
        return [
            n for n in names if not any(slug(n) in slug(other) for other in names if other != n)
        ]

    def _implied_target(self, free: list[Series]) -> str | None:
        """For a file whose series bear no name from the portfolio."""
        if self._kind.name == "prices":
            self._refuse_other_zones(free)
            return self._targets[0]
        keyed = self._reading.format in _OWN_TABLES and all(series.key for series in free)
        in_path = self._mentioned(
            str(PurePath(*PurePath(self._reading.label).parts[2:]).with_suffix(""))
        )
        if not keyed and len(in_path) == 1:
            return in_path[0]
        if keyed or self._kind.name == "series":
            self._note_unused(free)
            return None
        if len(self._targets) > 1:
            raise HeadraceError(
                f"{self._reading.label}: it does not say which {self._kind.owner} "
                f"{listed(s.name for s in free)} is for. Name the file after one of "
                f"{listed(self._targets)}, or map it: {self._example(free[0], self._targets[0])}"
            )
        return self._targets[0]

    def _refuse_other_zones(self, candidates: list[Series]) -> None:
        if zones := dict.fromkeys(series.zone for series in candidates if series.zone):
            raise OtherZone(
                f"{self._reading.label}: its prices are for another zone, {listed(zones)}, and "
                f"market.zone is {self._targets[0]}. Remove the file or correct the zone. To use "
                f"them all the same, name the series: {self._example(candidates[0], None)}"
            )

    def one_of(self, target: str, candidates: list[Series], scale: float) -> Match:
        families = defaultdict(list)
        for number, series in enumerate(candidates):
            families[series.family or number].append(series)
        choices = list(families.values())
        farm = self._portfolio.wind_farms.get(target) if self._kind.name == "wind" else None
        if farm:
            choices = [c for c in choices if c[0].height_m == farm.forecast_height_m] or choices
        if len(choices) != 1:
            raise HeadraceError(
                f"{self._reading.label}: {len(choices)} candidate columns for {target}: "
                f"{listed(choice[0].name for choice in choices)}. Choose one: "
                f"{self._example(self._reading.series[0], target)}"
            )
        height_m = choices[0][0].height_m
        if farm and height_m is not None and height_m != farm.forecast_height_m:
            self.notes.append(
                f"its speeds are for {height_m:g} m, which is used for {target} "
                f"in place of forecast_height_m"
            )
        return Match(target, choices[0], scale)

    def _note_unused(self, unused: list[Series]) -> None:
        if unused:
            names = dict.fromkeys(series.key or series.name for series in unused)
            self.notes.append(f"not used, as nothing in the portfolio takes it: {listed(names)}")

    def _example(self, series: Series, target: str | None) -> str:
        to = f", to: {target}" if target and self._kind.name != "prices" else ""
        entry = f'{{file: "{PurePath(self._reading.label).name}", series: "{series.name}"{to}}}'
        return f"in portfolio.yaml, inputs: {{{self._kind.name}: {{files: [{entry}]}}}}"


def _directions(series: Series) -> list[str]:
    words = {*tokens(series.name), sign_in(series.name)}
    return [direction for direction, marks in _DIRECTIONS.items() if marks & words]

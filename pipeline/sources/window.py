"""One series over one horizon: overlaps resolved, gaps filled or named, cut at interval edges."""

from dataclasses import dataclass

import numpy as np

from pipeline.basics.errors import HeadraceError
from pipeline.basics.timeline import Timeline
from pipeline.portfolio.inputs import Fill
from pipeline.sources.layers import FALLBACK, FILE, Layer, joined, reaching


class MissingValues(HeadraceError):
    """`ended` says that no later value exists, as opposed to a gap between values."""

    def __init__(self, fact: str, remedy: str, ended: bool) -> None:
        super().__init__(f"{fact} {remedy}")
        self.fact, self.ended = fact, ended


@dataclass
class Window:
    rows: np.ndarray
    layers: list[Layer]
    # Pairs of (winner, loser) among sources that differ with no issue time to settle it.
    overruled: set[tuple[str, str]]


def cut_window(
    layers: list[Layer],
    timeline: Timeline,
    fill: Fill | None,
    kind: str,
    name: str,
    known_s: float = np.inf,
) -> Window:
    """The rows cover the day, and as much of the look-ahead as the series reaches."""
    edges_s = timeline.edges_s
    reach_s = 3600 * fill.max_hours + 1 if fill else 0
    window = resolved(layers, edges_s, reach_s, known_s)
    rows = window.rows
    if fill:
        rows = _split(np.concatenate([rows, *_fillings(rows, layers, fill, edges_s)]), edges_s)
    rows = rows[(rows["start_s"] >= edges_s[0]) & (rows["start_s"] < edges_s[-1])]
    holes = _holes(rows, edges_s[0], edges_s[-1])
    if holes:
        from_s, until_s = holes[0]
        if from_s < edges_s[timeline.kept] or until_s < edges_s[-1]:
            spanning = [layers[n] for n in reaching(layers, from_s, from_s + 1)]
            if any(len(layer.between(from_s, from_s + 1)) for layer in spanning):
                raise MissingValues(
                    f"{layers[-1].source}: {name} from {timeline.shown(from_s)} "
                    f"was not known by {timeline.shown(int(known_s))}, when "
                    f"{timeline.day} is planned.",
                    f"Add an earlier forecast, or set fill or fallback under inputs.{kind}.",
                    ended=False,
                )
            raise _missing(layers, from_s, until_s, timeline, kind, name)
        rows = rows[rows["end_s"] <= edges_s[edges_s <= from_s][-1]]
    starts_s, piece = np.unique(rows["start_s"], return_inverse=True)
    if (twice := np.bincount(piece, _weights(rows)) > 1.001).any():
        source = layers[rows["layer"][twice[piece]][0]].source
        raise HeadraceError(
            f"{source}: two values of {name} cover "
            f"{timeline.shown(starts_s[twice][0])}. Check the intervals' lengths."
        )
    return Window(rows, layers, window.overruled)


def repeated(window: Window, day: Timeline, horizon: Timeline) -> Layer:
    """A day's rows again and again over a later horizon, marked as a fallback."""
    length_s, copies = day.edges_s[-1] - day.edges_s[0], []
    for start_s in range(horizon.edges_s[0], horizon.edges_s[-1], length_s):
        copies.append(rows := window.rows.copy())
        for edge in ("start_s", "end_s"):
            rows[edge] += start_s - day.edges_s[0]
        rows["filled"], rows["member"] = True, 0
    source = window.layers[window.rows["layer"][0]]
    return Layer(
        f"fallback: {day.day} of {source.source}", source.quantity, np.concatenate(copies), FALLBACK
    )


def _weights(rows: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(rows["probability"]), 1.0, rows["probability"])


def _split(rows: np.ndarray, edges_s: np.ndarray) -> np.ndarray:
    """Cuts rows at every edge, their own included, so that any two coincide or are apart."""
    cuts_s = np.sort(np.concatenate([edges_s, rows["start_s"], rows["end_s"]]), kind="stable")
    cuts_s = cuts_s[np.append(True, np.diff(cuts_s) > 0)]
    first = cuts_s.searchsorted(rows["start_s"])
    counts = cuts_s.searchsorted(rows["end_s"]) - first
    piece = np.repeat(first - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
    pieces = np.repeat(rows, counts)
    pieces["start_s"], pieces["end_s"] = cuts_s[piece], cuts_s[piece + 1]
    return pieces.take(np.argsort(piece, kind="stable"))


def resolved(
    layers: list[Layer], edges_s: np.ndarray, reach_s: float = 0, known_s: float = np.inf
) -> Window:
    """By standing, then issue time (none counts as newest), then the order of the layers.

    What was issued after `known_s` does not exist yet.
    """
    from_s, until_s = edges_s[0] - reach_s, edges_s[-1] + reach_s
    near = reaching(layers, from_s, until_s)
    parts = [layers[n].between(from_s, until_s) for n in near]
    rows = joined(parts)
    rows["layer"] = np.repeat(near, [len(part) for part in parts])
    rows = _split(rows.compress(~(rows["issued_s"] > known_s)), edges_s)
    issued_s = np.nan_to_num(rows["issued_s"], nan=1e18)
    is_other = (np.diff(rows["layer"]) != 0) | (np.diff(issued_s) != 0)
    if not (is_other & (np.diff(rows["start_s"]) == 0)).any():
        return Window(rows, layers, set())
    standing = np.array([layers[n].standing for n in near])[np.searchsorted(near, rows["layer"])]
    offers, offer = _distinct(np.column_stack([rows["start_s"], standing, issued_s, rows["layer"]]))
    winner = offers[:, 0].searchsorted(offers[:, 0], "right") - 1
    means = np.bincount(offer, rows["value"] * _weights(rows))
    unsettled = (offers[:, 1:3] == offers[winner, 1:3]).all(axis=1) & (offers[:, 1] == FILE)
    inside = (offers[:, 0] >= edges_s[0]) & (offers[:, 0] < edges_s[-1])
    differs = unsettled & inside & (np.abs(means - means[winner]) > 1e-6)
    numbers = offers[:, 3].astype(int)
    pairs = set(zip(numbers[winner[differs]].tolist(), numbers[differs].tolist(), strict=True))
    overruled = {(layers[a].source, layers[b].source) for a, b in pairs}
    rows = rows.compress(winner[offer] == offer)
    return Window(rows, layers, {(a, b) for a, b in overruled if a != b})


def _distinct(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As np.unique along the rows, with the inverse, in a tenth of its time."""
    order = np.lexsort(keys.T[::-1])
    is_new = np.append(True, np.diff(keys[order], axis=0).any(axis=1))
    inverse = np.empty(len(keys), dtype=np.int64)
    inverse[order] = np.cumsum(is_new) - 1
    return keys[order[is_new]], inverse


def _holes(rows: np.ndarray, from_s: int, until_s: int) -> list[tuple[int, int]]:
    ends_s, starts_s = np.append(from_s, rows["end_s"]), np.append(rows["start_s"], until_s)
    open_ = ends_s < starts_s
    return list(zip(ends_s[open_].tolist(), starts_s[open_].tolist(), strict=True))


def _fillings(
    rows: np.ndarray, layers: list[Layer], fill: Fill, edges_s: np.ndarray
) -> list[np.ndarray]:
    if not len(rows):
        return []
    longest_s = int(3600 * fill.max_hours)
    fillings = []
    for from_s, until_s in _holes(rows, rows["start_s"][0], max(edges_s[-1], rows["end_s"][-1])):
        before, after = rows[rows["end_s"] == from_s], rows[rows["start_s"] == until_s]
        if fill.method == "hold" and (until_s - from_s <= longest_s or not len(after)):
            held = before.copy()
            held["start_s"], held["end_s"] = from_s, min(until_s, from_s + longest_s)
            fillings.append(held)
        elif len(after) and until_s - from_s <= longest_s and _alike(before[0], after[0], layers):
            line = before[:1].copy()
            line["start_s"], line["end_s"], line["probability"], line["member"] = (
                from_s,
                until_s,
                np.nan,
                0,
            )
            line = _split(line, edges_s)
            line["value"] = np.interp(
                line["start_s"] + line["end_s"],
                [side["start_s"][0] + side["end_s"][0] for side in (before, after)],
                [side["value"] @ _weights(side) for side in (before, after)],
            )
            fillings.append(line)
    for filling in fillings:
        filling["filled"] = True
    return fillings


def _alike(one: np.void, other: np.void, layers: list[Layer]) -> bool:
    same_height = np.array_equal(one["height_m"], other["height_m"], equal_nan=True)
    return same_height and layers[one["layer"]].quantity == layers[other["layer"]].quantity


def _nearest(layers: list[Layer], instant_s: int) -> Layer:
    """Those whose span alone is too far away are not read."""
    least_s = [max(layer.start_s - instant_s, instant_s - layer.end_s) for layer in layers]
    most_s = layers[int(np.argmin(least_s))].distance_s(instant_s)
    near = [layer for layer, s in zip(layers, least_s, strict=True) if s <= most_s]
    return min(near, key=lambda layer: layer.distance_s(instant_s))


def _missing(
    layers: list[Layer], from_s: int, until_s: int, timeline: Timeline, kind: str, name: str
) -> MissingValues:
    ended = all(layer.end_s <= from_s for layer in layers)
    if not layers:
        constant = " or give it inflow_m3s: 0 in portfolio.yaml" if kind == "inflows" else ""
        return MissingValues(
            f"inputs/{kind}/: no file or service has {name}, which {timeline.day} needs.",
            f"Add a file{constant}.",
            ended,
        )
    nearest = _nearest(layers, from_s)
    span = " to ".join(timeline.shown(edge_s) for edge_s in (from_s, until_s))
    hours = (
        f" That day starts at {timeline.clock_times[0]:%H:%M}, as market.day_timezone is "
        f"{timeline.timezone}."
        if timeline.clock
        else ""
    )
    return MissingValues(
        f"{nearest.source}: {name} {'has ended, and is' if ended else 'has a gap: it is'} "
        f"missing from {span}, which {timeline.day} needs.{hours}",
        f"Add the values, or set a rule under inputs.{kind}.fill in portfolio.yaml.",
        ended,
    )

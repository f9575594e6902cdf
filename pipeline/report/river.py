"""The rivers as a drawing: water runs from left to right."""

from html import escape

from pipeline.basics.units import HE_PER_HM3
from pipeline.portfolio.river import downstream_first, rivers
from pipeline.report.span import Span

_BOX, _STEP, _ROW = 130, 300, 84
_MOST_LETTERS = 18


def river_svg(span: Span) -> str:
    routes = span.portfolio.routes
    drawn = [
        r
        for r in routes
        if r.kind != "spill"
        or not any(o.kind != "spill" and (o.source, o.to) == (r.source, r.to) for o in routes)
    ]
    column: dict[str, int] = {}
    for name in reversed(downstream_first(routes)):
        column[name] = max((column[r.source] + 1 for r in routes if r.to == name), default=0)
    # Each outlet has a lane of its own, and a reservoir sits on that of its first.
    row, lane, top = {}, {}, 0
    for names in rivers(routes):
        used = dict.fromkeys(column.values(), top)
        for name in names:
            row[name] = used[column[name]]
            for route in (r for r in drawn if r.source == name):
                lane[route], used[column[name]] = used[column[name]], used[column[name]] + 1
        top = max(used.values())
    parts = []
    for route in drawn:
        x, y, via = column[route.source] * _STEP + _BOX, _y(row[route.source]), _y(lane[route])
        end = (column[route.to] * _STEP, _y(row[route.to])) if route.to else (x + 160, via)
        colour = span.colour(route.name) if route.kind == "plant" else "#8a94a0"
        plant = span.portfolio.hydro_plants.get(route.name) if route.kind == "plant" else None
        facts = (
            [f"{sum(g.count * g.power_mw[-1] for g in plant.turbines):,.0f} MW"]
            if plant
            else [route.kind]
        )
        facts += ["pumps"] if plant and plant.pumps else []
        facts += [f"{route.delay_minutes / 60:.3g} h"] if route.to and route.delay_minutes else []
        parts += [
            f'<path d="M{x} {y}L{x + 20} {via}H{end[0] - 30}L{end[0] - 3} {end[1]}" '
            'marker-end="url(#tip)"/>',
            f'<circle cx="{x + 80}" cy="{via}" r="9" fill="{colour}"/>',
            _label(x + 80, via - 16, "" if route.kind == "spill" else route.name, "name"),
            f'<text x="{x + 80}" y="{via + 26}">{", ".join(facts)}</text>',
        ]
    for name in row:
        x, y = column[name] * _STEP, _y(row[name])
        parts += [
            f'<rect x="{x + 1}" y="{y - 24}" width="{_BOX}" height="48" rx="8"/>',
            _label(x + _BOX // 2, y - 3, name, "name"),
            _label(
                x + _BOX // 2, y + 14, f"{span.last.closing.volume_he[name] / HE_PER_HM3:,.2f} hm³"
            ),
        ]
    width = (max(column.values()) + 1) * _STEP
    return (
        f'<svg class="river" viewBox="0 0 {width} {top * _ROW}" width="{width}" role="img">'
        '<marker id="tip" viewBox="0 0 8 8" refX="7" refY="4" markerWidth="6" markerHeight="6" '
        f'orient="auto"><polygon points="0 0 8 4 0 8"/></marker>{"".join(parts)}</svg>'
    )


def _y(row: int) -> int:
    return row * _ROW + _ROW // 2


def _label(x: int, y: int, name: str, style: str = "") -> str:
    short = name if len(name) <= _MOST_LETTERS else name[: _MOST_LETTERS - 1] + "…"
    return (
        f'<text x="{x}" y="{y}" class="{style}"><title>{escape(name)}</title>{escape(short)}</text>'
    )

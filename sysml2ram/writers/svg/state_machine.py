"""One region of a state machine as SVG, with its states shaded by their share of the downtime."""

from __future__ import annotations

import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from itertools import pairwise

from sysml2ram.results.review import Panel, Shape
from sysml2ram.writers.numbers import percentage
from sysml2ram.writers.outline import one_line
from sysml2ram.writers.svg.sugiyama import Box, Layout, Route, Size, lay_out

MOST_SHAPES, MOST_ARROWS = 80, 200
_LETTER, _LINE = 6.6, 13.0  # of a label; a state's name is an eighth larger
_WRAP = 24
_LOOP = 22.0
_SYMBOLS: dict[str, tuple[Size, str]] = {
    "initial": ((14, 14), '<circle r="7" class="solid"/>'),
    "junction": ((10, 10), '<circle r="5" class="solid"/>'),
    "choice": ((24, 24), '<path d="M0-12 12 0 0 12-12 0z" class="hollow"/>'),
    "fork": ((60, 6), '<rect x="-30" y="-3" width="60" height="6" class="solid"/>'),
    "shallowHistory": ((22, 22), '<circle r="11" class="hollow"/><text y="4">H</text>'),
    "deepHistory": ((22, 22), '<circle r="11" class="hollow"/><text y="4">H*</text>'),
    "entryPoint": ((14, 14), '<circle r="7" class="hollow"/>'),
    "exitPoint": ((14, 14), '<circle r="7" class="hollow"/><path d="M-5-5 5 5M5-5-5 5"/>'),
}
_SYMBOLS["join"] = _SYMBOLS["fork"]


def can_draw(panel: Panel) -> bool:
    return len(panel.shapes) <= MOST_SHAPES and len(panel.arrows) <= MOST_ARROWS


def draw_panel(panel: Panel) -> str:
    shapes = sorted(panel.shapes, key=lambda shape: shape.kind != "initial")
    loops = {
        shape.id: [
            line
            for a in panel.arrows
            if a.source == a.target == shape.id
            for line in _wrapped(a.label) or [""]
        ]
        for shape in shapes
    }
    arrows = [each for each in panel.arrows if each.source != each.target]
    labels = [_wrapped(each.label) for each in arrows]
    ports = Counter(end for each in arrows for end in (each.source, each.target))
    sizes = {shape.id: _size(shape, len(loops[shape.id]), ports[shape.id]) for shape in shapes}
    beside = {key: _LOOP + _extent(lines)[0] for key, lines in loops.items() if lines}
    edges = [(a.source, a.target, _extent(lines)) for a, lines in zip(arrows, labels, strict=True)]
    layout = lay_out(sizes, beside, edges)
    parts = [part for route in layout.routes for part in _arrow(route, layout)]
    parts += [
        _label(r.label.x, r.label.y, lines) for r, lines in zip(layout.routes, labels, strict=True)
    ]
    for shape in shapes:
        parts += [
            *_loop(layout.nodes[shape.id], loops[shape.id]),
            _shape(shape, layout.nodes[shape.id]),
        ]
    frame = f"0 0 {layout.width:.0f} {layout.height:.0f}"
    named = {"aria-label": panel.title, "role": "img"}
    return _tag("svg", "machine", "".join(parts), width=layout.width, viewBox=frame, **named)


def _tag(name: str, style: str, content: str = "", **attributes: str | float) -> str:
    """An SVG element. `content` is markup."""
    given = {"class": style, **attributes}
    spelt = (f'{k}="{_safe(v) if isinstance(v, str) else round(v, 1)}"' for k, v in given.items())
    return f"<{name} {' '.join(spelt)}>{content}</{name}>"


def _rectangle(style: str, x: float, y: float, size: Size, **attributes: str | float) -> str:
    left, top = x - size[0] / 2, y - size[1] / 2
    return _tag("rect", style, "", x=left, y=top, width=size[0], height=size[1], **attributes)


def _safe(text: str) -> str:
    return escape(one_line(text))


def _wrapped(lines: Iterable[str]) -> list[str]:
    return [
        p
        for line in lines
        for p in textwrap.wrap(one_line(line), _WRAP, max_lines=3, placeholder=" ...")
    ]


def _extent(lines: Sequence[str], scale: float = 1.0) -> Size:
    wide = (sum(2 if ord(letter) > 0x2E7F else 1 for letter in line) for line in lines)
    return max(wide, default=0) * _LETTER * scale, len(lines) * _LINE * scale


def _captions(shape: Shape) -> tuple[list[str], list[str]]:
    ending = shape.kind if shape.kind in ("final", "terminate") else ""
    notes = [ending, "has regions" if shape.composite else "", shape.down and f"down: {shape.down}"]
    if shape.share > 0:
        notes.append(f"{percentage(shape.share, shape.share == 1)} of downtime")
    return _wrapped([shape.name or "unnamed"]), list(filter(None, notes))


def _size(shape: Shape, loop_lines: int, ports: int) -> Size:
    if shape.kind in _SYMBOLS:
        return _SYMBOLS[shape.kind][0]
    name, notes = _captions(shape)
    (wide, high), (wider, higher) = _extent(name, 1.2), _extent(notes)
    return max(wide, wider, 50, 14 * ports) + 16, max(high + higher + 14, loop_lines * _LINE)


def _shape(shape: Shape, box: Box) -> str:
    if shape.kind in _SYMBOLS:
        body = _SYMBOLS[shape.kind][1]
    else:
        name, notes = _captions(shape)
        style = (
            "state" + (" down" if shape.down else "") + (" end" if shape.kind != "state" else "")
        )
        fill = f"hsl(18,95%,{100 - 32 * shape.share**0.5:.0f}%)"
        top = 10 - (len(name) * 1.2 + len(notes)) * _LINE / 2
        body = (
            _rectangle(style, 0, 0, (box.width, box.height), rx=8, fill=fill)
            + _texts(0, top + 1, name, "name", 1.2)
            + _texts(0, top + len(name) * _LINE * 1.2, notes, "note")
        )
    title = f"<title>{_safe(shape.name or shape.kind)}</title>"
    return _tag("g", "vertex", title + body, transform=f"translate({box.x:.1f} {box.y:.1f})")


def _texts(x: float, top: float, lines: Sequence[str], style: str, scale: float = 1.0) -> str:
    return "".join(
        _tag("text", style, _safe(line), x=x, y=top + number * _LINE * scale)
        for number, line in enumerate(lines)
    )


def _label(x: float, y: float, lines: Sequence[str]) -> str:
    top = y - _extent(lines)[1] / 2 + 10
    ground = _rectangle("ground", x, y, _extent(lines))
    return ground + _texts(x, top, lines, "label") if lines else ""


def _loop(box: Box, lines: Sequence[str]) -> Iterator[str]:
    if lines:
        x, y = box.x + box.width / 2, box.y
        yield _tag("path", "line", d=f"M{x:.1f} {y - 8:.1f}c{_LOOP} -8 {_LOOP} 20 4 16")
        yield _tag("path", "solid", d=f"M{x:.1f} {y + 8:.1f}l8 -3v7z")
        yield _label(x + _LOOP + _extent(lines)[0] / 2, y, lines)


def _arrow(route: Route, layout: Layout) -> Iterator[str]:
    """The line and the head of an arrow.

    It runs straight through each layer, and bends only between two.
    """
    source, *between, target = route.boxes
    way = 1 if source.layer < target.layer else -1
    start, end = _port(source, between[0]), _port(target, between[-1])
    stops = [(start, source), *((box.x, box) for box in between), (end, target)]
    tip = target.y - way * target.height / 2
    path = f"M{start:.1f} {source.y:.1f}"
    for (x, box), (onward, following) in pairwise(stops):
        leaving = box.y + way * layout.depths[box.layer] / 2
        arriving = following.y - way * (
            layout.depths[following.layer] / 2 + (6 if following is target else 0)
        )
        middle = (leaving + arriving) / 2
        bend = (x, middle, onward, middle, onward, arriving)
        path += f"V{leaving:.1f}C{' '.join(f'{each:.1f}' for each in bend)}"
    yield _tag("path", "line", d=f"{path}V{tip:.1f}")
    yield _tag("path", "solid", d=f"M{end:.1f} {tip:.1f}l-3.5 {-7 * way}h7z")


def _port(box: Box, neighbour: Box) -> float:
    """The x at which the arrow from this neighbour meets the box.

    The arrows on one side of a state are spread along it. A small symbol has them at its tip.
    """
    side = sorted(box.above if neighbour in box.above else box.below, key=lambda each: each.x)
    span = box.width if box.width > 30 else 0
    return box.x + span * ((side.index(neighbour) + 1) / (len(side) + 1) - 0.5)

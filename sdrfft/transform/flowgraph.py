"""A small plan's signal flow graph, as SVG. Every wire is placed by the address generators."""

from dataclasses import dataclass, replace
from html import escape

import numpy as np

from .._errors import UsageError
from .addresses import coefficient_address, read_address, write_address
from .coefficients import is_bypassed
from .counts import butterfly_stages, count
from .stage import FftStage
from .tree import Branch

MAX_POINTS = 64

_ROW = 24  # between words
_GAP = 44  # between processors
_MARGIN = 28
_TOP = 128
_LABELS = 44  # room for x[n] or X[k]
_SELECTION = 150
_COLUMN = 270  # one stage: wires in, a butterfly, wires out
_BOX = 34
_TWIDDLE = 40  # the level run of wire that carries a twiddle factor
_NARROWEST = 640
_INK, _GREY, _ACCENT = "#1e293b", "#64748b", "#c2410c"
_HUES = ("#2563eb", "#0d9488", "#9333ea", "#65a30d", "#db2777", "#0891b2", "#4f46e5", "#a16207")
_TURNS = ("1", "−j", "−1", "j")
_STYLE = f"""
text {{ font: 12px "Inter", "Segoe UI", "Helvetica Neue", "DejaVu Sans", sans-serif; fill: {_INK} }}
.title {{ font-size: 19px; font-weight: 600 }}
.note {{ fill: {_GREY} }}
.name {{ font-size: 11px; font-weight: 600 }}
.end {{ text-anchor: end }}
.middle {{ text-anchor: middle }}
.small {{ font-size: 10px }}
.wire {{ fill: none; stroke-width: 1.25; stroke-opacity: .7 }}
.panel {{ fill-opacity: .06; stroke-opacity: .3 }}
.butterfly {{ fill: #fff; stroke-width: 1.5 }}
.multiplier {{ fill: {_ACCENT} }}
.bypass {{ fill: #fff; stroke: {_GREY} }}
"""


@dataclass(frozen=True)
class _Word:
    x: float
    y: float
    colour: str


def flow_graph(root: Branch, title: str) -> str:
    if root.size > MAX_POINTS:
        raise UsageError(
            f"a flow graph of {root.size} points is too large to read: "
            f"draw a plan of at most {MAX_POINTS} points, which has the same structure"
        )
    drawing = _Drawing(root)
    for k, word in enumerate(drawing.branch(root, list(range(root.size)), _TOP, "")):
        drawing.text(word.x + 20, word.y + 4, f"X[{k}]")
    return drawing.finish(title)


def _height(branch: Branch) -> int:
    return (branch.size - 1) * _ROW + (branch.partials - 1) * _GAP


def _rows(branch: Branch, top: float) -> list[float]:
    """Evenly spaced, and centred beside the branch's processors."""
    pitch = min(_height(branch) / max(branch.size - 1, 1), 1.5 * _ROW)
    first = top + (_height(branch) - pitch * (branch.size - 1)) / 2
    return [first + pitch * n for n in range(branch.size)]


class _Drawing:
    def __init__(self, root: Branch) -> None:
        self.root = root
        self.left = _MARGIN + _LABELS + (_SELECTION if root.children else 0)
        self.sample_rows = _rows(root, _TOP)
        self.drawn = 0  # processors so far
        self.panels: list[str] = []
        self.wires: list[str] = []
        self.marks: list[str] = []

    def branch(self, branch: Branch, samples: list[int], top: float, name: str) -> list[_Word]:
        """Draws the branch that transforms `samples`, and returns where its results lie."""
        rows = _rows(branch, top)
        if not branch.children:
            return self._processor(branch, samples, rows, name)
        ratio, partials = len(branch.children), []
        for j, child in enumerate(branch.children):
            partials.append(self.branch(child, samples[j::ratio], top, f"{name}.{j}".lstrip(".")))
            top += _height(child) + _ROW + _GAP
        x = max(partial[0].x for partial in partials) + 24
        words = [word for group in zip(*partials, strict=True) for word in group]
        colour = partials[0][0].colour if name else _INK
        self._panel(x + _COLUMN * 0.42, x + _COLUMN * 1.3 + 12, rows, colour, f"combination {name}")
        return self._stage(branch.stages[0], words, x, rows, colour, lead=_COLUMN * 0.3)

    def _processor(self, branch: Branch, samples: list[int], rows: list[float], name: str) -> list[_Word]:
        colour = _HUES[self.drawn % len(_HUES)]
        self.drawn += 1
        words = [_Word(self.left, y, colour) for y in rows]
        for n, word in zip(samples, words, strict=True):
            source = _Word(_MARGIN + _LABELS, self.sample_rows[n], colour)
            self.text(source.x - 18, source.y + 4, f"x[{n}]", "end")
            if name:
                self._wire(source, source.x + 8, word.x - 16, word)
                self._dot(source)
            self._dot(word)
        for stage in butterfly_stages(branch):
            words = self._stage(stage, words, words[0].x, rows, colour)
        self._panel(self.left - 12, words[0].x + 12, rows, colour, f"processor {name}" if branch.size > 1 else name)
        return words

    def _stage(
        self, stage: FftStage, words: list[_Word], x: float, rows: list[float], colour: str, lead: float = 0
    ) -> list[_Word]:
        """Draws the butterflies in the order of `k`, between the buffer that they read and the one that they write."""
        radix, k = stage.radix, np.arange(stage.size // stage.radix)
        left = x + lead + (_COLUMN - _BOX + (_TWIDDLE if stage.dit else -_TWIDDLE)) / 2
        right = left + _BOX
        runs = (left - _TWIDDLE, right) if stage.dit else (left, right + _TWIDDLE)
        results = [_Word(x + lead + _COLUMN, y, colour) for y in rows]
        for port in range(radix):
            twiddles = coefficient_address(stage, k, *((port, 0) if stage.dit else (0, port)))
            addresses = zip(read_address(stage, k, port), write_address(stage, k, port), twiddles, strict=True)
            for y, (read, written, twiddle) in zip(rows[port::radix], addresses, strict=True):
                self._wire(words[read], x + 4, runs[0], replace(words[read], x=left, y=y))
                self._wire(_Word(right, y, colour), runs[1], results[written].x - 4, results[written])
                self._dot(results[written])
                self._twiddle(left - _TWIDDLE / 2 if stage.dit else right + _TWIDDLE / 2, y, int(twiddle), stage.size)
        for first, last in zip(rows[::radix], rows[radix - 1 :: radix], strict=True):
            self._box(left, first, last, colour, str(radix))
        return results

    def _twiddle(self, x: float, y: float, address: int, size: int) -> None:
        if address == 0:
            return
        if is_bypassed(np.array(address), size):
            self._factor(x, y, "bypass", _TURNS[4 * address // size])
        else:
            self._factor(x, y, "multiplier", "w", str(address * (self.root.size // size)))

    def _factor(self, x: float, y: float, kind: str, base: str, power: str = "") -> None:
        self.marks.append(f'<circle class="{kind}" cx="{x:g}" cy="{y:g}" r="3.5"/>')
        raised = f'<tspan dy="-3" font-size="8">{power}</tspan>' if power else ""
        self.text(x, y - 6, base + raised, "middle small " + (kind if power else "note"))

    def _box(self, x: float, first: float, last: float, colour: str, radix: str, kind: str = "butterfly") -> None:
        frame = f'x="{x:g}" y="{first - 8:g}" width="{_BOX}" height="{last - first + 16:g}" rx="6"'
        self.marks.append(f'<rect class="{kind}" {frame} stroke="{colour}"/>')
        self.text(x + _BOX / 2, (first + last) / 2 + 4, f'T<tspan dy="3" font-size="9">{radix}</tspan>', "middle")

    def _wire(self, start: _Word, bend: float, level: float, end: _Word) -> None:
        """Level as far as `bend`, then a curve, then level from `level` on."""
        middle = (bend + level) / 2
        curve = f"C{middle:g} {start.y:g} {middle:g} {end.y:g} {level:g} {end.y:g}"
        path = f"M{start.x:g} {start.y:g}H{bend:g}{curve}H{end.x:g}"
        self.wires.append(f'<path class="wire" d="{path}" stroke="{start.colour}"/>')

    def _dot(self, word: _Word) -> None:
        self.marks.append(f'<circle cx="{word.x:g}" cy="{word.y:g}" r="2.5" fill="{word.colour}"/>')

    def _panel(self, left: float, right: float, rows: list[float], colour: str, name: str) -> None:
        top = rows[0] - 20
        frame = f'x="{left:g}" y="{top:g}" width="{right - left:g}" height="{rows[-1] + 16 - top:g}" rx="10"'
        self.panels.append(f'<rect class="panel" {frame} fill="{colour}" stroke="{colour}"/>')
        self.marks.append(f'<text class="name" x="{left + 4:g}" y="{top - 6:g}" style="fill:{colour}">{name}</text>')
        self.right = right

    def text(self, x: float, y: float, markup: str, style: str = "") -> None:
        self.marks.append(f'<text class="{style}" x="{x:g}" y="{y:g}">{markup}</text>')

    def finish(self, title: str) -> str:
        counts = count(self.root)
        work, y = counts.work, _TOP + _height(self.root) + 56
        self.text(_MARGIN, 42, escape(title), "title")
        costs = f"butterflies {work.butterflies} · stages {counts.path.stages} · phases {counts.path.phases}"
        self.text(_MARGIN, 64, f"{costs} · words moved {work.words_moved}", "note")
        self._legend(y)
        width, height = max(self.right + _LABELS + _MARGIN, _NARROWEST, 12 * len(title) + 2 * _MARGIN), y + 80
        return "\n".join(
            [
                f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:g}" height="{height:g}" '
                f'viewBox="0 0 {width:g} {height:g}" role="img">',
                f"<title>{escape(title)}</title><style>{_STYLE}</style>",
                '<rect width="100%" height="100%" fill="#fff"/>',
                *self.panels,
                *self.wires,
                *self.marks,
                "</svg>\n",
            ]
        )

    def _legend(self, y: float) -> None:
        x, words = _MARGIN + _BOX / 2, _MARGIN + _BOX + 12
        self._box(_MARGIN, y - 2, y + 2, _GREY, "r", "butterfly key")
        self.text(words, y + 4, "a radix-r butterfly, whose BPEs fold the twiddles into one multiply phase", "note")
        self._factor(x, y + 30, "multiplier key", "w", "e")
        self.text(words, y + 30, f"a twiddle factor, exp(−2πj·e/{self.root.size})", "note")
        self._factor(x, y + 54, "bypass key", "−j")
        self.text(words, y + 54, "a twiddle factor that needs no multiplier", "note")

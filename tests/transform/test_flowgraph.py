"""The flow graph is run as drawn: wires are followed by their coordinates, and factors are read from their labels."""

import re
from functools import cache
from xml.etree import ElementTree

import numpy as np
import pytest

from sdrfft import Plan
from sdrfft.transform.flowgraph import flow_graph
from sdrfft.transform.plan import root_of
from tests.transform.float_model import noise, w

TURNS = {"−j": -1j, "−1": -1, "j": 1j}


class Picture:
    def __init__(self, svg, x):
        self.root, self.x = ElementTree.fromstring(svg), x
        self.labels = {self.numbers(text, "x", "y"): "".join(text.itertext()) for text in self.find("text")}
        self.boxes = [self.numbers(box, "x", "y", "width", "height") for box in self.find("rect", "butterfly")]
        dots = self.find("circle", "multiplier") + self.find("circle", "bypass")
        self.factors = [self.numbers(dot, "cx", "cy") for dot in dots]
        self.wires = {}  # from its end: its start, and where it first bends and last levels out
        for path in self.find("path", "wire"):
            x0, y0, bend, *_, level, y1, x1 = map(float, re.findall(r"[\d.]+", path.get("d")))
            assert (x1, y1) not in self.wires
            self.wires[x1, y1] = (x0, y0, bend, level)
        self.value = cache(self._value)

    def find(self, tag, kind=None):
        return [each for each in self.root.findall(f"{{*}}{tag}") if kind in (None, each.get("class"))]

    def numbers(self, element, *names):
        return tuple(float(element.get(name)) for name in names)

    def label(self, x, y):
        return self.labels[min(self.labels, key=lambda at: abs(at[0] - x) + 10 * abs(at[1] - y))]

    def factor(self, left, right, y):
        labels = [self.label(cx, cy - 6) for cx, cy in self.factors if left < cx < right and cy == y]
        return np.prod([TURNS.get(label) or w(int(label[1:]), len(self.x)) for label in labels])

    def _value(self, x, y):
        if (x, y) in self.wires:
            x0, y0, bend, level = self.wires[x, y]
            return self.value(x0, y0) * self.factor(x0, bend, y0) * self.factor(level, x, y)
        for left, top, width, height in self.boxes:
            if x == left + width and top < y < top + height:
                ports = sorted(row for end, row in self.wires if end == left and top < row < top + height)
                assert self.label(left + width / 2, top + height / 2 + 4) == f"T{len(ports)}"
                return np.fft.fft([self.value(left, row) for row in ports])[ports.index(y)]
        return self.x[int(re.fullmatch(r"x\[(\d+)\]", self.label(x - 18, y + 4))[1])]

    def outputs(self):
        edge = max(x for x, _ in self.wires)
        return {self.label(x + 20, y + 4): self.value(x, y) for x, y in self.wires if x == edge}


@pytest.mark.parametrize("decimation", ["dit", "dif"])
@pytest.mark.parametrize(
    ("size", "radix", "split"),
    [(2, 2, ()), (8, 2, ()), (16, 2, (4,)), (30, 5, (3,)), (24, 4, ((2,), (), (4,))), (8, 4, (4, 2)), (64, 8, (2, 2))],
)
def test_the_picture_computes_the_dft(size, radix, split, decimation):
    x = noise(size)
    picture = Picture(flow_graph(root_of(Plan(size, radix, split, decimation)), "a <plan>"), x)
    outputs = picture.outputs()
    np.testing.assert_allclose([outputs[f"X[{k}]"] for k in range(size)], np.fft.fft(x), atol=1e-12)
    width, height = picture.numbers(picture.root, "width", "height")
    assert all(0 < x < width and 0 < y < height for x, y in [*picture.labels, *picture.wires])


def test_panels_do_not_overlap():
    picture = Picture(flow_graph(root_of(Plan(48, 2, ((2, 2), (), (16,)))), ""), None)
    panels = [picture.numbers(panel, "x", "y", "width", "height") for panel in picture.find("rect", "panel")]
    assert len(panels) == (4 + 1 + 16) + 5
    for index, (x, y, width, height) in enumerate(panels):
        for other_x, other_y, other_width, other_height in panels[:index]:
            assert not (-width < x - other_x < other_width and -height < y - other_y < other_height)

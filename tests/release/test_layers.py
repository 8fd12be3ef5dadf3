"""Imports point one way, lazy ones included."""

import ast
from importlib.util import resolve_name

import sdrfft
from tests.support import ROOT

LAYERS = [
    {"__init__", "__main__", "cli", "gnuradio", "viewer", "bench"},
    {"reading"},
    {"cluster"},
    {"chain"},
    {"sources", "sinks", "pre", "post"},
    {"feed"},
    {"spectrum"},
    {"settings"},
    {"nodes"},
    {"board"},
    {"kernels"},
    {"transform"},
    {"_errors", "_gnuradio_wire", "_units", "_version"},
]
DEPTH = {part: depth for depth, layer in enumerate(LAYERS) for part in layer}
PUBLIC = dict.fromkeys(sdrfft.__all__, "__init__") | {"__version__": "_version"}  # the others load on first use
APART = [{"sources", "sinks"}]


def imported_parts(source, package):
    """The parts of sdrfft that a file imports."""
    for node in ast.walk(ast.parse(source)):
        names = []
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names = [f"{module}.{alias.name}" for alias in node.names]
        for top, part, *_ in (f"{name}.__init__".split(".") for name in names):
            if top == "sdrfft":
                yield PUBLIC.get(part, part)


def breaches(path, source):
    """`path` is inside the package."""
    *folders, _ = parts = path.removesuffix(".py").split("/")
    return [
        f"{path} imports {other}"
        for other in imported_parts(source, ".".join(["sdrfft", *folders]))
        if DEPTH[other] < DEPTH[parts[0]] or {other, parts[0]} in APART
    ]


def test_no_import_points_up():
    files = {path.relative_to(ROOT / "sdrfft").as_posix(): path for path in (ROOT / "sdrfft").rglob("*.py")}
    assert {name.removesuffix(".py").split("/")[0] for name in files} == DEPTH.keys(), "give each part its layer"
    assert not [breach for name, path in files.items() for breach in breaches(name, path.read_text())]


def test_each_kind_of_breach_is_seen():
    for source in ["from ..cli import say", "def f():\n import sdrfft.chain", "from .. import sinks, nodes"]:
        assert len(breaches("spectrum/x.py", source)) == 1
    assert breaches("sinks/x.py", "from sdrfft import Plan")
    assert breaches("sinks/x.py", "from ..sources.base import Source")
    assert not breaches("spectrum/x.py", "import numpy; from . import block; from ..nodes.base import Node")

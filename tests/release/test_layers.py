"""Imports, lazy ones included, point one way and make no circle. No part touches another's private names."""

import ast
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name

import pytest

from tests.support import ROOT

LAYERS = [
    {"__init__", "__main__", "cli", "gnuradio", "viewer", "bench"},
    {"reading", "stream"},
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
APART = [{"sources", "sinks"}, {"pre", "post"}]
NAMED_TUPLE = {"_asdict", "_field_defaults", "_fields", "_make", "_replace"}  # public, despite their look
FILES = {
    path.relative_to(ROOT / "sdrfft").as_posix(): path.read_text() for path in sorted((ROOT / "sdrfft").rglob("*.py"))
}


def module_of(path):
    """`path` is inside the package."""
    return ".".join(["sdrfft", *path.removesuffix(".py").split("/")]).removesuffix(".__init__")


def part_of(module):
    return f"{module}.__init__".split(".")[1]


def imports(path, source, modules):
    """Each module of sdrfft that a file imports, with the name that it takes from there, if any."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from ((alias.name, "") for alias in node.names if alias.name.partition(".")[0] == "sdrfft")
        elif isinstance(node, ast.ImportFrom):
            package = ".".join(["sdrfft", *path.split("/")[:-1]])
            module = resolve_name("." * node.level + (node.module or ""), package)
            for name in (alias.name for alias in node.names if module.partition(".")[0] == "sdrfft"):
                if (module, name) == ("sdrfft", "__version__"):  # the root's other names load on first use
                    yield "sdrfft._version", name
                else:
                    yield (f"{module}.{name}", "") if f"{module}.{name}" in modules else (module, name)


MODULES = set(map(module_of, FILES))


def upward(path, source):
    own = part_of(module_of(path))
    others = [part_of(module) for module, _ in imports(path, source, MODULES)]
    return [f"{path} imports {other}" for other in others if DEPTH[other] < DEPTH[own] or {other, own} in APART]


def check_no_circle(files):
    modules = set(map(module_of, files))
    graph = {module_of(path): {module for module, _ in imports(path, text, modules)} for path, text in files.items()}
    TopologicalSorter(graph).prepare()


def is_private(name):
    return name.startswith("_") and not name.endswith("__") and name not in NAMED_TUPLE


def reaches(files):
    """Private modules and names that a part imports from another, and private attributes that it did not define."""
    defined = {}
    for path, source in files.items():
        names = defined.setdefault(part_of(module_of(path)), set())
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                names.add(node.name)
            elif isinstance(getattr(node, "ctx", None), ast.Store):
                if isinstance(node, ast.Name):
                    names.add(node.id)
                elif isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == "self":
                    names.add(node.attr)
    anywhere = set().union(*defined.values())
    for path, source in files.items():
        own = part_of(module_of(path))
        for module, name in imports(path, source, MODULES):
            if part_of(module) != own and any(map(is_private, [*module.split(".")[2:], name])):
                yield f"{path} imports {module}.{name}"
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Attribute) and is_private(node.attr) and node.attr in anywhere - defined[own]:
                yield f"{path} uses {node.attr}"


def test_no_import_points_up():
    assert {part_of(module) for module in MODULES} == DEPTH.keys(), "give each part its layer"
    assert not [breach for path, source in FILES.items() for breach in upward(path, source)]


def test_no_imports_make_a_circle():
    check_no_circle(FILES)


def test_no_part_reaches_into_another():
    assert not list(reaches(FILES))


def test_each_kind_of_breach_is_seen():
    for source in ["from ..cli import say", "def f():\n import sdrfft.chain", "from .. import sinks, nodes"]:
        assert len(upward("spectrum/x.py", source)) == 1
    assert upward("sinks/x.py", "from sdrfft import Plan")
    assert upward("sinks/x.py", "from ..sources.base import Source")
    assert not upward("spectrum/x.py", "import numpy; from . import framer; from ..nodes.scheduler import Batch")
    with pytest.raises(CycleError):
        check_no_circle({"post/a.py": "from . import b", "post/b.py": "def f():\n from .a import A"})
    owner = {"chain/a.py": "class A:\n def f(self):\n  self._x = self._y()\n def _y(self): pass"}
    for source in ["a._x", "a._x = 1", "class B(A):\n def f(self): self._y()", "from ..chain.a import _z"]:
        assert list(reaches({**owner, "cli/b.py": source}))
        assert not list(reaches({**owner, "chain/b.py": source}))

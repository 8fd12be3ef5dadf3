"""What users' programs and scripts can depend on, a line for each name, argument, command, flag and choice.

python -m tests.release.surface    adds what is new to golden/surface.txt, and never takes a line out
"""

import argparse
import inspect
import re
from importlib import import_module
from pathlib import Path

import sdrfft
import sdrfft.gnuradio
from sdrfft.cli import COMMANDS, Parser

LIST = Path(__file__).with_name("golden") / "surface.txt"
_PROTOCOLS = {"__array__", "__enter__", "__getitem__", "__iter__", "__len__", "__next__"}


def module_lines(module):
    for name in module.__all__:
        yield from _lines(f"{module.__name__}.{name}", getattr(module, name))


def library_lines():
    from sdrfft.feed.subscriber import Subscription

    yield from module_lines(sdrfft)
    yield from _members("sdrfft.subscribe()", Subscription)


def command_lines():
    for name in COMMANDS:
        parser = Parser()
        import_module(f"sdrfft.cli.{name}").configure(parser)
        yield from _flags(f"sdrfft {name}", parser)


def _lines(path, value):
    yield path
    if inspect.isclass(value):
        yield from _members(path, value)
        value = vars(value).get("__init__")
    if inspect.isfunction(value):
        arguments = [each for each in inspect.signature(value).parameters.values() if each.name != "self"]
        for position, argument in enumerate(arguments):
            place = "by keyword" if argument.kind == argument.KEYWORD_ONLY else f"at {position}"
            yield f"{path}({argument.replace(annotation=argument.empty)}) {place}"


def _members(path, kind):
    assigned = re.findall(r"self\.(\w+)(?::[^=\n]+)? = ", inspect.getsource(kind))
    for name in {*vars(kind), *inspect.get_annotations(kind), *assigned}:
        if name in _PROTOCOLS:
            yield f"{path}.{name}"
        elif not name.startswith("_"):
            yield from _lines(f"{path}.{name}", vars(kind).get(name))


def _flags(command, parser):
    yield command
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, inner in action.choices.items():
                yield from _flags(f"{command} {name}", inner)
        elif action.dest != "help":
            for flag in action.option_strings or [action.dest.upper()]:
                yield f"{command} {flag}"
                yield from (f"{command} {flag} {choice}" for choice in action.choices or ())


def current(home):
    from tests.gnuradio import system

    program = "from tests.release.surface import *; print(*module_lines(sdrfft.gnuradio), sep='\\n')"
    return {*library_lines(), *command_lines(), *system.run(home, "-c", program).stdout.splitlines()}


if __name__ == "__main__":
    import tempfile

    with tempfile.TemporaryDirectory() as home:
        LIST.write_text("".join(f"{line}\n" for line in sorted({*LIST.read_text().splitlines(), *current(home)})))

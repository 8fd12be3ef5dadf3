"""Flags for a command, made from the table of settings."""

import argparse
from collections.abc import Iterable
from functools import partial
from itertools import groupby
from typing import Any

from .._errors import UsageError
from ..settings import TABLE, Settings
from ..settings.setting import Setting


def in_groups(*groups: str) -> list[str]:
    return [name for name, line in TABLE.items() if line.group in groups]


def add_flags(parser: argparse.ArgumentParser, names: Iterable[str]) -> None:
    """Only a flag that is typed reaches the parser's result, under the name of its setting."""
    for title, lines in groupby((TABLE[name] for name in names), lambda line: line.group):
        group = parser.add_argument_group(title)
        for line in lines:
            options: dict[str, Any] = {"action": "store_true"}
            if line.kind.metavar:
                options = {"action": "append" if line.many else "store", "type": partial(_read, line)}
                options |= {"metavar": line.kind.metavar, "choices": line.kind.choices or None}
            if line.bare is not None:
                options |= {"nargs": "?", "const": line.bare}
            help = f"{line.meaning} (default: {line.default})" if line.default else line.meaning
            group.add_argument(
                *line.flags, dest=line.name, default=argparse.SUPPRESS, help=help.replace("%", "%%"), **options
            )


def settings_from(args: argparse.Namespace, beneath: dict[str, Any] | None = None) -> Settings:
    """The flags that were typed, over the values of a config file. A flag also displaces what it cannot go with."""
    typed, beneath = {name: value for name, value in vars(args).items() if name in TABLE}, dict(beneath or {})
    for line in TABLE.values():
        pair = {line.name, line.replaces}
        if pair <= typed.keys():
            raise UsageError(f"{line.flag} is not allowed with {TABLE[line.replaces].flag}: leave one out")
        for name in pair if pair & typed.keys() else ():
            beneath.pop(name, None)
    return Settings(**beneath | typed)


def check_needs(settings: Settings) -> None:
    for line in TABLE.values():
        if line.needs and settings.is_on(line.name) and not settings.is_on(line.needs):
            raise UsageError(f"{line.flag} needs {TABLE[line.needs].flag}: add that, or leave both out")


def _read(line: Setting, text: str) -> Any:
    try:
        return line.read(text)
    except UsageError as error:
        raise argparse.ArgumentTypeError(str(error)) from None

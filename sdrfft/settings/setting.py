"""What the table says about one setting."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

from .._errors import UsageError
from .kinds import Kind, Several


class Setting:
    """One line of the table. Its name is the attribute that it is given to.

    group: the heading in help and in the manual. With none, it has no flag and no key.
    help: one plain sentence, which the flag's help and the manual share.
    block: `SpectrumBlock` and the GNU Radio block take it too.
    flags: where they are not just the name, with dashes. label: what a message calls it, where not its name.
    many: the flag can be repeated, and the value is a tuple. bare: the value of the flag with nothing after it.
    needs: a setting without which it means nothing. replaces: one that cannot be given with it.
    """

    def __init__(
        self,
        group: str | None,
        kind: Kind,
        default: Any,
        help: str,
        *,
        block: bool = False,
        flags: str = "",
        label: str = "",
        many: bool = False,
        bare: Any = None,
        needs: str = "",
        replaces: str = "",
    ) -> None:
        self.group, self.kind, self.default, self.help = group, kind, default, help
        self.block, self.flags, self.label = block, flags.split(), label
        self.many, self.bare, self.needs, self.replaces = many, bare, needs, replaces

    def __set_name__(self, owner: type, name: str) -> None:
        self.name, self.label = name, self.label or name
        self.flags = self.flags or ["--" + name.replace("_", "-")]
        self.flag = next(flag for flag in self.flags if flag.startswith("--"))

    @property
    def meaning(self) -> str:
        return self.help + "; repeatable" * self.many

    def check(self, value: Any) -> Any:
        """The value as the program keeps it, from any that Python may give."""
        if value is self.default:
            return value
        if not self.many:
            return self.kind.check(self.label, value)
        if isinstance(value, Mapping):
            value = list(value.items())
        if isinstance(value, str | os.PathLike):
            value = [value] if value else []
        if value and not isinstance(value, Iterable):
            raise UsageError(f"{self.label} must be a list of {self.kind.metavar.lower()}s, not {value!r}")
        spread = (one for each in value or () for one in (each if isinstance(each, Several) else [each]))
        return tuple(self.kind.check(self.label, one) for one in spread)

    def read(self, text: str) -> Any:
        """The value that follows its flag once."""
        value = self.kind.read(text)
        return value if value is None else self.kind.check(self.label, value)


def setting(*line: Any, **options: Any) -> Any:
    """A `Setting`, under the type that its value has."""
    return Setting(*line, **options)

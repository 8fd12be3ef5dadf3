"""argparse, with complaints of one line that name the flag that was meant."""

import argparse
import re
from collections.abc import Collection, Sequence
from itertools import pairwise, takewhile
from typing import Any, NoReturn

from .._errors import UsageError

# What rtl_power and other programs call a flag, where the spelling would not find it.
_ELSEWHERE = {
    "-c": "--crop",
    "-e": "--duration",
    "-i": "--interval",
    "-n": "--duration",
    "-p": "--ppm",
    "-w": "--window",
    "-T": "--bias-tee",
    "--bins": "--size",
    "--nfft": "--size",
    "--rbw": "--resolution",
}


class Parser(argparse.ArgumentParser):
    """It takes no abbreviations, since a later flag could change their meaning. It names what they would stand for."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**{"allow_abbrev": False, **options})
        self._negative_number_matcher = re.compile(r"-\.?\d")  # so that -5k is a value, like -5

    def parse_known_args(self, args: Sequence[str] | None = None, namespace: Any = None) -> Any:  # type: ignore[override]
        words, flags = list(takewhile(lambda word: word != "--", args or ())), self._option_string_actions
        for word in () if self._subparsers or {"-h", "--help"} & {*words} else words:
            name = word.partition("=")[0]
            if name in flags or " " in word or not re.match(r"--.|-[^\W\d]|[–—]-?[a-z]{2,}[a-z-]*$", name):
                continue
            # -g20 is a flag with its value, and -gain is a flag that lacks a dash.
            if name[:2] not in flags or f"-{name}" in flags:
                meant = " or ".join(_nearest(name, flags))
                self.error(f"there is no flag {name[:80]}" + f": did you mean {meant}?" * bool(meant))
        return super().parse_known_args(args and [*map(self._spelt_out, pairwise(["", *args]))], namespace)

    def _spelt_out(self, pair: tuple[str, str]) -> str:
        """rtl_power's `-1` cannot be declared, since argparse would then take every negative value for a flag."""
        (before, word), flags = pair, self._option_string_actions
        is_value = before in flags and flags[before].nargs != 0
        return "--passes=1" if word == "-1" and "--passes" in flags and not is_value else word

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see {self.prog} --help)")


def _nearest(name: str, flags: Collection[str]) -> list[str]:
    from difflib import get_close_matches

    if _ELSEWHERE.get(name) in flags:
        return [_ELSEWHERE[name]]
    plain = name[:80].lstrip("-–—").lower().replace("_", "-")
    names = {flag.lstrip("-"): flag for flag in flags}
    if plain in names:
        return [names[plain]]
    longer = [flag for name, flag in names.items() if name.startswith(plain)]
    return longer if len(plain) > 1 and longer else [names[name] for name in get_close_matches(plain, names, 1)]

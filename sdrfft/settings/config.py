"""`--config FILE.toml`: `source`, and any flag as a key."""

import os
import re
import tomllib
from typing import Any

from .._errors import UsageError
from .kinds import FILE, did_you_mean
from .setting import Setting
from .table import CONFIG, TABLE
from .text import read_text

_LINES = [line for line in TABLE.values() if line.group not in (None, CONFIG)]
_FLAGS = {flag[2:]: line for line in _LINES for flag in line.flags if flag.startswith("--")}
_KEYS = {line.name.replace("_", "-"): line for line in _LINES} | _FLAGS
_KEYS["source"] = _SOURCE = Setting(None, FILE, None, "")
_SOURCE.__set_name__(object, "source")


def read_config(path: str) -> dict[str, Any]:
    """The file's values under the names of their settings, and its `source`."""
    values: dict[str, Any] = {}
    keys: dict[str, str] = {}
    for key, value in _load(path).items():
        if not (line := _KEYS.get(plain := key.lower().replace("_", "-").removeprefix("--"))):
            if isinstance(value, dict):
                raise UsageError(f"{path}: the file has no sections: remove [{key[:80]}], and keep the keys under it")
            nearest = did_you_mean(plain, [*_FLAGS, "source"], cutoff=0)
            raise UsageError(f"{path}: there is no key {key[:80]!r}{nearest}")
        if line.name in keys:
            raise UsageError(f"{path}: {keys[line.name]} and {key} are the same setting: keep one")
        try:
            values[line.name], keys[line.name] = _value(line, value, os.path.dirname(path)), key
        except UsageError as error:
            raise UsageError(f"{path}: {key}: {error}") from None
    for name, key in keys.items():
        if other := keys.get(TABLE[name].replaces if name in TABLE else ""):
            raise UsageError(f"{path}: {key} is not allowed with {other}: leave one out")
    return values


def blame(error: UsageError, path: str, values: dict[str, Any]) -> UsageError:
    """Name the key, for a value that was refused later on. Such an error quotes the value, or its flag."""
    for name, value in values.items():
        line = TABLE[name]
        texts = [line.flag, *(str(each) for each in (value if line.many else [value]) if not isinstance(each, bool))]
        if any(re.search(rf"(?<![\w.-]){re.escape(text)}(?![\w-])", str(error)) for text in texts if len(text) > 2):
            return UsageError(f"{path}: {line.flag[2:]}: {error}")
    return error


def _load(path: str) -> dict[str, Any]:
    text = read_text(path, "config file")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise UsageError(f"{path} is not valid TOML: {error}{_advice(text, str(error))}") from None


def _advice(text: str, error: str) -> str:
    """The line at fault, and the cure for the usual slips."""
    number = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(number[1]) - 1].strip() if number else text.strip().rpartition("\n")[2]
    if "overwrite" in error:
        cure = 'give each key once, with several values as a list, like out = ["a.npy", "a.png"]'
    elif "\\" in line:
        cure = "put a path with backslashes in single quotes"
    else:
        cure = 'write each line like size = 4096, remove-dc = true or rate = "2.4M", with text in straight quotes'
    return f", in {line[:80]!r}: {cure}"


def _value(line: Setting, value: Any, folder: str) -> Any:
    if not line.kind.metavar:
        if not isinstance(value, bool):
            raise UsageError(f"write true or false, with no quotes, not {value!r:.80}")
        return value
    if line.bare is not None and isinstance(value, bool):
        return line.bare if value else line.default
    if isinstance(value, dict) and (line.many or line.kind.join):
        value = [f"{name}={_text(line, each)}" for name, each in value.items()]
    if not line.many:
        return _one(line, value, folder)
    return tuple(_one(line, each, folder) for each in (value if isinstance(value, list) else [value]))


def _one(line: Setting, value: Any, folder: str) -> Any:
    """A value is read as its flag's text would be."""
    text = _text(line, value)
    if text.startswith("ipc://") and not text.startswith("ipc://@"):
        text = "ipc://" + os.path.join(folder, text.removeprefix("ipc://"))
    elif line.kind.is_path and text != "-" and "://" not in text:
        text = os.path.join(folder, os.path.expanduser(text))
    return line.read(text)


def _text(line: Setting, value: Any) -> str:
    if isinstance(value, list) and line.kind.join:
        return line.kind.join(value)
    if isinstance(value, bool | list | dict) or value == "" or "\0" in str(value):
        raise UsageError(f"give one {line.kind.metavar}, or leave the key out, not {value!r:.80}")
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)

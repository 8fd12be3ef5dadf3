"""What all commands share."""

import os
import re
import subprocess

import pytest

import sdrfft
from sdrfft.cli import COMMANDS, main
from sdrfft.settings.kinds import RADIX, SPLIT
from tests.cli.helpers import complaint
from tests.support import ROOT, cli


def test_help_and_version(capsys):
    assert main(["--version"]) == 0
    assert capsys.readouterr().out == f"sdrfft {sdrfft.__version__}\n"
    assert main(["--help"]) == 0
    assert {line.split()[0] for line in capsys.readouterr().out.splitlines() if line[:2] == "  "} == set(COMMANDS)
    assert main([]) == 2
    assert "usage: sdrfft COMMAND" in capsys.readouterr().err


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_help(command, capsys):
    assert main(["help", command]) == 0
    assert capsys.readouterr().out.startswith(f"usage: sdrfft {command}")


@pytest.mark.parametrize(
    ("words", "cure"),
    [(["rnu"], "sdrfft run?"), ([__file__], f"sdrfft run {__file__}"), (["x"], "choose from"), (["run"], "SOURCE")],
)
def test_bad_usage(words, cure, capsys):
    assert main(words) == 2
    assert cure in complaint(capsys.readouterr().err)


@pytest.mark.parametrize("joined", [False, True])
@pytest.mark.parametrize(
    "words",
    [
        ["run", "x.cu8", "--cluster"],
        ["run", "x.cu8", "--curve-allow", "keys", "--curve-key"],
        ["run", "x.cu8", "--publish-gr"],
        ["plan", "64", "--vectors"],
        ["grc", "install", "--dir"],
    ],
)
def test_an_empty_value_is_refused(words, joined, capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    assert main([*words[:-1], words[-1] + "="] if joined else [*words, ""]) == 2
    assert f"{words[-1]} is followed by an empty value" in complaint(capsys.readouterr().err)
    assert not list(tmp_path.iterdir())


def test_a_closed_pipe_is_one_line():
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as output:
        result = cli("plan", 64, capture_output=False, stdout=output, stderr=subprocess.PIPE)
    assert result.returncode == 1
    assert "pipe was closed" in complaint(result.stderr)


def test_plan_flags():
    assert [RADIX.read(text) for text in ["4", "4,4,2", "16,"]] == [4, (4, 4, 2), (16,)]
    assert [SPLIT.read(text) for text in ["none", "4", "4,2", "[]"]] == [(), (4,), (4, 2), ()]
    assert SPLIT.read("[[2],[4,2],[],[]]") == ((2,), (4, 2), (), ())


def test_the_manual_lists_the_flags_of_run(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "500")  # so that no flag is broken across lines
    main(["run", "--help"])
    flags = re.compile(r"(?<![\w-])--[a-z][a-z-]*[a-z](?![\w-])")
    manual = set(flags.findall((ROOT / "docs/command-line.md").read_text()))
    assert set(flags.findall(capsys.readouterr().out)) - {"--help"} == manual

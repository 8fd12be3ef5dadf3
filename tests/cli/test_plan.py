"""sdrfft plan, from the command line."""

import json
import re
import shlex

import numpy as np
import pytest

from tests.support import ROOT, cli
from tests.transform.test_vectors import load


def row(output, label):
    return re.search(rf"^ *{label}  +(.*)$", output, re.MULTILINE)[1].split()


def manifest(folder):
    return json.loads((folder / "manifest.json").read_text())


def test_the_example_in_the_docs_is_what_it_prints():
    command, expected = re.search(
        r"\$ sdrfft (plan .*?)\n(.*?)```", (ROOT / "docs/method.md").read_text("utf-8"), re.S
    ).groups()
    done = cli(*shlex.split(command))
    assert (done.returncode, done.stdout, done.stderr) == (0, expected, "")


def test_the_flags_shape_the_plan():
    flags = "--radix 2 --split [[2],[],[]] --decimation dif --precision 32 --scaling fixed"
    output = cli("plan", 24, *flags.split()).stdout
    assert output.startswith("24 points, DIF, 32 bits, fixed scaling\n")
    assert "branch 0: combination of 2 partials into 8 points" in output
    assert "branches 1-2, each: partial DFT of 8 points" in output
    assert row(output, "stage 1, radix 2") == ["2", "2", "0", "4", "2", "1"]
    assert row(output, "points") == ["24", "32"]
    assert row(output, "butterflies") == [str(3 * 12 + 8), str(5 * 16)]


def test_the_largest_size():
    assert row(cli("plan", "2^24").stdout, "butterflies") == [f"{12 << 22:,}", f"{24 << 23:,}"]


def test_the_drawing_in_the_docs_is_what_it_draws(tmp_path):
    assert cli("plan", 16, "--radix", 2, "--split", 4, "--svg", tmp_path / "plan.svg").returncode == 0
    assert (tmp_path / "plan.svg").read_text("utf-8") == (ROOT / "docs/flow-graph.svg").read_text("utf-8")


def test_new_vectors_replace_the_old_and_leave_other_files(tmp_path):
    folder = tmp_path / "new" / "vectors"
    cli("plan", 64, "--vectors", folder)
    before = load(folder, "input.hex")
    (folder / "bench.v").write_text("mine")
    assert cli("plan", 64, "--split", "none", "--seed", 7, "--level", -30, "--vectors", folder).returncode == 0
    assert {path.name for path in folder.iterdir()} == {*manifest(folder)["files"], "manifest.json", "bench.v"}
    assert manifest(folder)["source"] == {"kind": "noise", "level_db": -30, "seed": 7}
    assert abs(np.corrcoef(before.ravel(), load(folder, "input.hex").ravel())[0, 1]) < 0.5


@pytest.mark.parametrize("name", ["firmware.hex", "manifest.json"])
def test_files_from_elsewhere_are_never_replaced(name, tmp_path):
    (tmp_path / name).write_text("{}")
    done = cli("plan", 16, "--vectors", tmp_path)
    assert (done.returncode, name in done.stderr) == (2, True)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "{}")]


RAMP = np.arange(40).reshape(20, 2)


@pytest.mark.parametrize(
    ("name", "stored", "expected"),
    [
        ("iq.cu8", RAMP.astype("u1"), (2 * RAMP - 255) * 128),
        ("iq.cs16", -RAMP.astype("<i2"), -RAMP),
        ("iq.npy", (RAMP @ [1, 1j] / 64).astype("c8"), RAMP / 64),
        ("real.npy", RAMP[:, 0] / 64, RAMP * [1, 0] / 64),
    ],
)
def test_the_input_may_be_a_recording(name, stored, expected, tmp_path):
    (np.save if name.endswith(".npy") else lambda path, array: array.tofile(path))(tmp_path / name, stored)
    done = cli("plan", 16, "--input", tmp_path / name, "--vectors", tmp_path)
    assert done.returncode == 0, done.stderr
    assert np.array_equal(
        load(tmp_path, "input.hex") * 2.0 ** manifest(tmp_path)["steps"][0]["exponent"], expected[:16]
    )


@pytest.mark.parametrize(
    ("arguments", "status", "phrase"),
    [
        ("1009", 2, "1008 and 1012"),
        ("many", 2, "like 1024"),
        ("16 --scaling 2,x", 2, "like 2,2,1"),
        ("16 --scaling 2", 2, "2 stages"),
        ("128 --svg plan.svg --vectors v", 2, "at most 64 points"),
        ("16 --svg missing/plan.svg", 1, "cannot write"),
        ("16 --seed 1", 2, "add --vectors"),
        ("2^21 --vectors v", 2, "1048576 points"),
        ("4096 --split 32,32,2 --vectors v", 2, "1024 processors"),
        ("16 --vectors short.cs16", 2, "is a file"),
        ("16 --vectors v --svg plan.svg --input chirp", 2, "noise, tone"),
        ("16 --vectors v --input short.cs16", 2, "at least 16"),
        ("2 --vectors v --input short.cs16 --format cf32", 2, "NaN"),
        ("16 --vectors v --level nan", 2, "--level"),
        ("16 --vectors v --seed -1", 2, "--seed"),
    ],
)
def test_a_refusal_names_the_cause_and_writes_nothing(arguments, status, phrase, tmp_path):
    (tmp_path / "short.cs16").write_bytes(b"\xff" * 16)
    done = cli("plan", *arguments.split(), cwd=tmp_path)
    assert (done.returncode, done.stdout) == (status, "")
    assert phrase in done.stderr.splitlines()[-1]
    assert "Traceback" not in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["short.cs16"]

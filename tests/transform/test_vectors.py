"""The test vectors: read by Icarus Verilog, equal to `sdrfft.fft`, and fixed at version 1 by golden files.

`python -m tests.transform.test_vectors` rewrites the golden files. Once released, a change needs a new version.
"""

import json
import shutil
import subprocess
import warnings
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import sdrfft
from sdrfft import Plan
from sdrfft.cli import main
from sdrfft.transform.stimuli import stimulus
from sdrfft.transform.vectors import hex_lines, vector_files
from tests.support import need

HERE = Path(__file__).parent
GOLDEN = {
    "split": "16 --split 2",
    "fixed": "12 --radix 3,2,2 --decimation dif --precision 32 --scaling 1,1,0 --input corners",
    "24-bits": "24 --split 2 --decimation dif --precision 24",
}
CASES = {
    "default": (Plan(256), "noise", -15),
    "weak": (Plan(64), "noise", -80),
    "ties": (Plan(64, split=(), scaling=(0, 1, 0)), "impulse", 20 * np.log10(8193 / 32768)),  # halved, 8193 is a tie
    "dif": (Plan(128, 8, (2,), "dif"), "tone", -3),
    "odd": (Plan(105, (3, 5, 7)), "corners", 0),
    "nested": (Plan(48, 4, ((2,), (), (4, 2))), "noise", -20),
    "32 bits": (Plan(64, 16, (4,), precision=32), "noise", -15),
    "32-bit corners": (Plan(64, 4, (2,), "dif", 32), "corners", 0),
    "24 bits": (Plan(256, precision=24), "noise", -15),
    "24-bit corners": (Plan(120, 6, (2,), "dif", 24), "corners", 0),
    "24 bits, nested": (Plan(168, 7, ((2,), (), (4, 2)), precision=24), "tone", -3),
    "saturating": (Plan(64, scaling=(0, 1, 2)), "corners", 0),
    "silent partials": (Plan(16), "impulse", -6),
    "single samples": (Plan(4, split=(4,)), "noise", -15),
}
each_case = pytest.mark.parametrize("case", CASES)


def write(case, folder):
    plan, kind, level = CASES[case]
    for name, text in vector_files(plan, stimulus(kind, plan.size, plan.precision, level, 0), {"kind": kind}):
        (folder / name).write_text(text)
    return json.loads((folder / "manifest.json").read_text())


def load(folder, name):
    """A file's complex words, as pairs."""
    lines = [bytes.fromhex(line) for line in (folder / name).read_text().splitlines() if not line.startswith("//")]
    half = len(lines[0]) // 2
    return np.array([[int.from_bytes(part, signed=True) for part in (line[:half], line[half:])] for line in lines])


def simulate(folder, manifest, index):
    """What the Verilog stage prints for one step. A warning from $readmemh would be part of it."""
    step = manifest["steps"][index]
    parameters = {
        **{key.upper(): f'"{step[key]}"' for key in ("input", "output", "decimation")},
        **{"N": step["size"], "R": step["radix"], "S": step["stride"]},
        **{"COEFFICIENT_STEP": step["coefficient_step"], "LIMIT": step["limit"] or 0},
        **{"STEP": index, "STEPS": len(manifest["steps"])},
    }
    if step["rounding"] == "each-product":
        design, parameters["PREVIOUS_RADIX"] = "factored_stage.v", step["previous_radix"]
    else:
        design, parameters["ROUNDING"], parameters["W"] = (
            "bpe_stage.v",
            f'"{step["rounding"]}"',
            manifest["plan"]["precision"],
        )
    flags = [f"-Pstage.{name}={value}" for name, value in parameters.items()]
    compiler = need(shutil.which("iverilog"), "iverilog")
    subprocess.run([compiler, *flags, "-o", "stage.vvp", HERE / design], cwd=folder, check=True)
    return subprocess.check_output(["vvp", "stage.vvp"], cwd=folder, stderr=subprocess.STDOUT, text=True).strip()


@each_case
def test_verilog_reproduces_every_stage(case, tmp_path):
    manifest = write(case, tmp_path)
    stages = {index: step for index, step in enumerate(manifest["steps"]) if step["kind"] in ("stage", "combine")}
    assert len(stages) >= 3
    assert any(step["saturated"] for step in stages.values()) == (case == "saturating")
    for index, step in stages.items():
        expected = f"equal {step['size']}, shift {step['shift']}, saturated {step['saturated']}"
        assert simulate(tmp_path, manifest, index) == expected, step


def test_verilog_notices_one_wrong_bit(tmp_path):
    manifest = write("default", tmp_path)
    words = load(tmp_path, manifest["output"])
    words[100, 1] ^= 1
    (tmp_path / manifest["output"]).write_text(hex_lines(words, 64))
    assert simulate(tmp_path, manifest, len(manifest["steps"]) - 1).startswith("equal 255,")


def test_verilog_notices_the_wrong_rule_for_ties(tmp_path):
    manifest = write("ties", tmp_path)
    manifest["steps"][2]["rounding"] = "even"
    assert not simulate(tmp_path, manifest, 2).startswith("equal 64,")


@each_case
def test_the_output_is_what_fft_makes_of_the_input(case, tmp_path):
    manifest = write(case, tmp_path)
    plan, first, last = Plan(**manifest["plan"]), manifest["steps"][0], manifest["steps"][-1]
    with warnings.catch_warnings(action="ignore", category=sdrfft.SdrfftWarning):  # one case saturates
        result = sdrfft.fft(load(tmp_path, "input.hex").astype("i2" if plan.precision == 16 else "i4"), plan)
    assert plan == CASES[case][0]
    assert np.array_equal(load(tmp_path, manifest["output"]), result.mantissa)
    assert last["exponent"] - first["exponent"] == result.exponent


@pytest.mark.parametrize("case", ["default", "nested", "32-bit corners", "24-bit corners", "silent partials"])
def test_every_branch_ends_near_numpy_on_the_scale_of_its_exponent(case, tmp_path):
    steps = write(case, tmp_path)["steps"]
    for branch in {step["branch"] for step in steps}:
        first, *_, last = [step for step in steps if step["branch"] == branch]
        x, y = (load(tmp_path, step["output"]) @ [1, 1j] * 2.0 ** step["exponent"] for step in (first, last))
        assert np.linalg.norm(y - np.fft.fft(x)) <= 1e-3 * np.linalg.norm(y)


@each_case
def test_selection_and_alignment_are_as_the_manifest_says(case, tmp_path):
    manifest = write(case, tmp_path)
    for step in manifest["steps"]:
        words = load(tmp_path, step["output"])
        if step["kind"] == "select":
            assert np.array_equal(words, load(tmp_path, step["input"])[step["first"] :: step["every"]])
        for j, (name, shift) in enumerate(zip(step.get("inputs", []), step.get("shifts", []), strict=True)):
            expected = [[round(Fraction(part, 1 << shift)) for part in word] for word in load(tmp_path, name).tolist()]
            assert words[j :: len(step["inputs"])].tolist() == expected
    found = {path.name: path.read_text().splitlines()[1:] for path in tmp_path.glob("*.hex")}
    assert manifest["files"] == {name: {"words": len(rows), "bits": 4 * len(rows[0])} for name, rows in found.items()}


@pytest.mark.parametrize("name", ["noise", "tone"])
@pytest.mark.parametrize("precision", [16, 24, 32])
def test_generated_input_has_its_level(name, precision):
    frame = stimulus(name, 4096, precision, -20, 0) @ [1, 1j] / 2.0 ** (precision - 1)
    assert 10 * np.log10(np.mean(abs(frame) ** 2)) == pytest.approx(-20, abs=0.2)


def write_golden(name, folder):
    assert main(["plan", *GOLDEN[name].split(), "--vectors", str(folder)]) == 0


@pytest.mark.parametrize("name", GOLDEN)
def test_version_1_is_unchanged(name, tmp_path):
    write_golden(name, tmp_path)
    golden = {path.name: path.read_text() for path in (HERE / "golden" / name).iterdir()}
    assert {path.name: path.read_bytes().decode() for path in tmp_path.iterdir()} == golden
    assert json.loads(golden["manifest.json"])["version"] == 1


if __name__ == "__main__":
    for name in GOLDEN:
        write_golden(name, HERE / "golden" / name)

"""The library on the board, and the promise to allocate nothing, on real MicroPython."""

import json

import numpy as np
import pytest

import sdrfft
from sdrfft.board import wire
from sdrfft.board.ports import firmware_folder
from sdrfft.board.program import configuration, describe
from sdrfft.transform.coefficients import coefficient_memory
from sdrfft.transform.plan import Plan, root_of
from tests.firmware.cases import branch_of, expected_power, windowed_signals
from tests.firmware.native import Checked, Firmware
from tests.firmware.rigs import on_micropython

START = "from array import array\nfrom sdrfft_pico.fft import *\n"


@pytest.mark.parametrize("size", [1 << n for n in range(3, 13)])
def test_plan_and_coefficients_are_the_hosts(size):
    stages, *table = on_micropython(
        f"{START}print(json.dumps(default_stages({size})))\nfor v in FFT({size})._processor.coefficients: print(v)"
    )
    assert stages == [list(stage) for stage in describe(root_of(Plan(size)))]
    assert table == coefficient_memory(size, 16).ravel().tolist()


@pytest.mark.parametrize("size", [1 << n for n in range(3, 12)])
def test_24_bits_give_the_hosts_integers(size):
    """Peaks of 23079 and 23080 lie on either side of a step in the scaling."""
    frames = [f"n * n * 7919 % 65536 - 32768 for n in range({2 * size})"]
    frames += [f"{peak} * (n % 3 - 1) for n in range({2 * size})" for peak in (23079, 23080, 0)]
    code = f"{START}f, x = FFT({size}, precision=24), array('h', range({2 * size}))\n" + "".join(
        f"for n, v in enumerate({frame}): x[n] = v\n"
        "print([f.transform(x), sum(n * n * v for n, v in enumerate(f.mantissa))])\n"
        for frame in frames
    )
    for frame, got in zip(frames, on_micropython(code), strict=True):
        want = sdrfft.fft(np.array(eval(f"[{frame}]"), np.int16).reshape(-1, 2), Plan(size, precision=24))
        assert got == [want.exponent, sum(n * n * v for n, v in enumerate(want.mantissa.ravel().tolist()))]


@pytest.mark.parametrize("real", [False, True])
def test_power_at_24_bits_is_within_90_db_of_scipys(real):
    tone = np.rint(32767 * np.cos(2 * np.pi * 0.137 * np.arange(1024)[:, None] - [0, np.pi / 2])).astype(np.int16)
    tone = tone[:, 0] if real else tone
    code = f"{START}print(list(FFT(1024, 'hann', {real}, 24).power(array('h', {tone.ravel().tolist()}))))"
    want = expected_power(tone, "hann") ** 0.5
    np.testing.assert_allclose(np.sqrt(on_micropython(code)[0]), want, rtol=1e-4, atol=10 ** (-90 / 20))


@pytest.mark.parametrize("real", [False, True])
def test_transform_gives_the_hosts_integers(real):
    samples = windowed_signals(512, real)[2]
    exponent, mantissa = on_micropython(
        f"{START}f = FFT(512, real={real})\nprint(f.transform(array('h', {samples.ravel().tolist()})))\n"
        "print(list(f.mantissa))"
    )
    want = sdrfft.fft(np.stack([samples, 0 * samples], -1) if real else samples)
    assert (exponent, mantissa) == (want.exponent, want.mantissa.ravel().tolist())


@pytest.mark.parametrize("call", ["transform", "power"])
def test_the_samples_are_left_as_they_were(call):
    code = f"{START}samples = array('h', range(128))\nFFT(64).{call}(samples)\nprint(list(samples))"
    assert on_micropython(code) == [list(range(128))]


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("window", Firmware(Checked()).fft.WINDOWS)
def test_power_is_scipys_and_a_full_scale_tone_reads_0_dbfs(window, real):
    signals = [*windowed_signals(256, real), np.zeros(256 if real else (256, 2), np.int16)]
    code = f"{START}f = FFT(256, {window!r}, {real})\n" + "".join(
        f"p = f.power(array('h', {samples.ravel().tolist()}))\n"
        "print([list(p), f.frequency(f.strongest(), 8000), decibels(p[f.strongest()])])\n"
        for samples in signals
    )
    results = on_micropython(code)
    for samples, (power, _, _) in zip(signals, results, strict=True):
        want = expected_power(samples, window) ** 0.5
        np.testing.assert_allclose(np.sqrt(power), want, rtol=0, atol=want.max() * 10 ** (-60 / 20))
    assert results[0][1:] == pytest.approx([1000, 0], abs=0.01)
    assert results[-1][2] == pytest.approx(-200)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        ("FFT(1000)", "power of two"),
        ("FFT(8192)", "power of two"),
        ("FFT(64, precision=32)", "16, or 24"),
        ("FFT(4096, precision=24)", "up to 2048 points"),
        ("FFT(64, 'kaiser')", "blackman"),
        ("FFT(64).transform(array('h', range(64)))", "128 values"),
        ("FFT(64).transform(bytearray(128))", "array('h')"),
        ("FFT(64).power(array('b', range(128)))", "array('h')"),
        ("FFT(64).power(array('f', range(128)))", "array('h')"),
        ("FFT(64).power([0] * 128)", "array('h')"),
        ("FFT(64).transform(memoryview(array('h', range(129)))[1:])", "array('h')"),
        ("FFT(64).strongest(64)", "no such bin"),
    ],
)
def test_bad_arguments(call, cause):
    (message,) = on_micropython(f"{START}try:\n {call}\nexcept ValueError as e:\n print(json.dumps(str(e)))")
    assert cause in message


@pytest.mark.parametrize("precision", [16, 24])
def test_the_library_allocates_nothing_for_a_frame(precision):
    code = f"""
import micropython
def main():
    fft, samples = FFT(512, precision={precision}), array('h', range(1024))
    fft.power(samples)
    micropython.heap_lock()
    fft.transform(samples)
    fft.power(samples)
    strongest = fft.strongest()
    micropython.heap_unlock()
    print(strongest)
main()
"""
    assert on_micropython(START + code) == [256]


@pytest.mark.parametrize(
    "plan",
    [
        Plan(1024),
        Plan(120, split=(2, 3), scaling="fixed"),
        Plan(64, split=()),
        Plan(120, split=(2, 3), precision=24),
        Plan(64, split=(), decimation="dif", precision=24),
    ],
    ids=str,
)
def test_the_node_allocates_nothing_for_a_frame(tmp_path, plan):
    branch = branch_of(plan)
    kind, payload = configuration(branch)
    partial = wire.Frame(wire.PARTIAL, 2, np.random.default_rng(0).bytes(plan.precision // 4 * branch.size)).encode()
    (tmp_path / "in").write_bytes(wire.Frame(kind, 1, payload).encode() + partial * 3)
    on_micropython(f"""
import micropython
from sdrfft_pico.node import Node
def main(out):
    node = Node(open({str(tmp_path / "in")!r}, 'rb'), out)
    node._answer(node._line.receive())
    micropython.heap_lock()
    for _ in range(3):
        node._answer(node._line.receive())
    micropython.heap_unlock()
with open({str(tmp_path / "out")!r}, 'wb') as out:
    main(out)
""")
    assert [reply.kind for reply in wire.Decoder().feed((tmp_path / "out").read_bytes())] == [kind | 0x20, *b"ppp"]


def test_the_example_finds_a_tone_on_the_adc():
    example = (firmware_folder() / "examples" / "strongest_frequency.py").read_text()
    code = f"""
import emulated_sensor
def once(line):
    print(json.dumps(line.split()[:4]))
    sys.exit()
exec({example!r}, dict(print=once))
"""
    assert on_micropython(code) == [["62500", "Hz", "-6.0", "dBFS,"]]


def test_package_json_lists_every_module():
    files = sorted(f"sdrfft_pico/{path.name}" for path in (firmware_folder() / "sdrfft_pico").glob("*.py"))
    assert json.loads((firmware_folder() / "package.json").read_text())["urls"] == [[name, name] for name in files]

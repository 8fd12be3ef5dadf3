"""What the zoom and the filter bank cost, beside the default and beside GNU Radio, and what they leak.

python benchmarks/closer_looks.py [speed] [gnuradio] [memory] [leakage] [picture] [--recording FILE.cu8]

`gnuradio` needs the system's Python, which owns GNU Radio. `picture` rewrites docs/closer-looks.png.
"""

import argparse
import io
import subprocess
import sys
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sdrfft import SpectrumBlock
from sdrfft.bench.job import make_noise, race
from sdrfft.spectrum.windows import make_window

ROOT = Path(__file__).parent.parent
CHUNK, SAMPLES, ROUNDS = 1 << 18, 1 << 22, 21
WIDTH = 1 / 64 / 1.31  # of the rate: about the widest band that a zoom by 64 serves
ZOOM = {"zoom": (0.1, 0.1 + WIDTH)}
CASES: dict[str, dict[str, Any]] = {
    "default": {},
    "zoom by 64": ZOOM,
    "zoom by 4096": {"zoom": (0.1, 0.1 + WIDTH / 64)},
    "4 taps": {"taps": 4},
    "16 taps": {"taps": 16},
    "calibration": {"calibration": ([-0.5, 0.5], [-3, 3])},
    "a band": {"bands": {"a": (0.1, 0.2)}},
    "a band, 4 taps": {"bands": {"a": (0.1, 0.2)}, "taps": 4},
}


def push_all(block: SpectrumBlock, samples: np.ndarray) -> None:
    for start in range(0, len(samples), CHUNK):
        block.push(samples[start : start + CHUNK])


def speed(recording: str | None) -> None:
    inputs = {"int16 noise": (noise := make_noise(SAMPLES)), "float32 noise": (noise / 32768).astype(np.float32)}
    if recording:
        inputs[Path(recording).name] = np.resize(np.fromfile(recording, np.uint8), (SAMPLES, 2))
    for label, samples in inputs.items():
        runs = {name: partial(push_all, SpectrumBlock(**settings), samples) for name, settings in CASES.items()}
        rates = race(dict(runs), SAMPLES, ROUNDS)
        print(f"{label}: MS/s of input, and the share of the default's")
        for name, rate in rates.items():
            print(f"  {name:16}{rate / 1e6:6.0f}{rate / rates['default']:6.2f}")


def beside_gnuradio() -> None:
    """CPU time, since GNU Radio runs each block on a thread of its own. Its source's and sink's time is taken off."""
    from gnuradio import blocks, filter, gr
    from gnuradio.fft import window

    samples = (make_noise(SAMPLES) / 32768).astype(np.float32).view(np.complex64)[:, 0]
    # The same promise: flat over the band, and 100 dB down wherever an alias would land in it.
    taps = filter.firdes.low_pass_2(1, 1, 1 / 128, (1 / 64 - WIDTH) / 1.45, 100, window.WIN_KAISER, 10.2)
    response, hz = np.abs(np.fft.rfft(taps, 1 << 18)), np.fft.rfftfreq(1 << 18)
    stop_db = 20 * np.log10(response[hz >= 1 / 64 - WIDTH / 2].max())
    source = blocks.vector_source_c(samples.tolist())

    def flow(*middle: Any) -> None:
        top = gr.top_block()
        top.connect(source, *middle, blocks.null_sink(gr.sizeof_gr_complex))
        source.rewind()
        top.run()

    runs = {
        "idle": flow,
        "GNU Radio": lambda: flow(filter.freq_xlating_fir_filter_ccf(64, taps, 0.1 + WIDTH / 2, 1)),
        "sdrfft": partial(push_all, SpectrumBlock(**ZOOM), samples),
    }
    seconds: dict[str, list[float]] = {name: [] for name in runs}
    for _ in range(7):
        for name, run in runs.items():
            began = time.process_time()
            run()
            seconds[name].append(time.process_time() - began)
    idle, theirs, ours = (float(np.median(each)) for each in seconds.values())
    print("Zoom by 64 on complex floats: MS for each second of CPU")
    print(f"  freq_xlating_fir_filter_ccf, {len(taps)} taps, {stop_db:.0f} dB{SAMPLES / (theirs - idle) / 1e6:6.0f}")
    print(f"  sdrfft, with its spectra{SAMPLES / ours / 1e6:6.0f}")


def memory() -> None:
    from resource import RUSAGE_SELF, getrusage

    samples = make_noise(CHUNK)
    block, pushed = SpectrumBlock(**ZOOM, taps=4, bands={"a": ZOOM["zoom"]}), 0
    print("Zoom by 64, 4 taps and a band: the process's peak memory")
    for total in (10**7, 10**8, 10**9):
        while pushed < total:
            block.push(samples)
            pushed += CHUNK
        print(f"  after {total:>13,} samples{getrusage(RUSAGE_SELF).ru_maxrss / 1024:7.1f} MiB")


def response_db(taps: int, offsets: np.ndarray) -> np.ndarray:
    """What one bin reads, for a full-scale tone this many bins from it."""
    tones = np.exp(2j * np.pi * np.outer(offsets / 256, np.arange(256 * taps)))
    block = SpectrumBlock(256, average=1, taps=taps, precision=32)
    return np.array([(block.push(tone).power_db[0, 128], block.flush())[0] for tone in tones])


def leakage() -> None:
    offsets, distances = np.arange(0, 12, 1 / 64), (1, 1.5, 2, 4, 8)
    print("| Taps | Noise bandwidth, bins | Halfway between bins | " + " | ".join(map(str, distances)) + " |")
    for taps in (1, 2, 4, 8, 16):
        levels, weights = response_db(taps, offsets), make_window("hann", 256, taps)
        assert weights is not None
        worst = " | ".join(f"{levels[offsets >= distance].max():.0f}" for distance in distances)
        print(f"| {taps} | {256 * (weights @ weights) / weights.sum() ** 2:.2f} | {levels[32]:.1f} | {worst} |")


def picture() -> None:
    from matplotlib.figure import Figure
    from PIL import Image

    from sdrfft.sources import synthetic

    figure = Figure((9.6, 2.9), 100, layout="constrained")
    left, right = figure.subplots(1, 2)
    samples, middle, reach = synthetic.synthesise(), -90e3, 12e3
    for label, zoom in (("1,024 bins", None), ("1,024 bins with a zoom", (middle - reach, middle + reach))):
        block = SpectrumBlock(average="all", sample_rate=synthetic.RATE, zoom=zoom)
        block.push(samples)
        (spectrum,) = block.flush()
        left.plot((spectrum.frequencies - middle) / 1e3, spectrum.power_db, label=label, linewidth=1)
    left.set(xlim=(-12, 12), ylim=(-110, 0), xlabel="kHz from the demo's AM carrier", ylabel="dBFS", title="Zoom")
    offsets = np.arange(-5, 5, 1 / 64)
    for taps in (1, 4, 16):
        right.plot(offsets, response_db(taps, offsets), label=f"{taps} taps" if taps > 1 else "Hann", linewidth=1)
    right.set(xlim=(-5, 5), ylim=(-120, 10), xlabel="Bins from a tone", title="Filter bank")
    for axes in (left, right):
        axes.grid(alpha=0.3)
        axes.legend(loc="upper right", fontsize=8)
    figure.savefig(drawn := io.BytesIO())
    Image.open(drawn).convert("RGB").quantize(64).save(ROOT / "docs/closer-looks.png", optimize=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["memory", "speed", "gnuradio", "leakage"])
    parser.add_argument("--recording", help="a cu8 file to time too")
    args = parser.parse_args()
    parts = {"memory": memory, "speed": partial(speed, args.recording), "leakage": leakage, "picture": picture}
    for part in args.parts:
        if part != "gnuradio":
            parts[part]()
        elif sys.executable == "/usr/bin/python3":
            beside_gnuradio()
        else:
            subprocess.run(["env", f"PYTHONPATH={ROOT}", "/usr/bin/python3", __file__, part], check=True)


if __name__ == "__main__":
    main()

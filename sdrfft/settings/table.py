"""The declaration of every setting. docs/architecture.md says how to add one."""

from copy import copy
from math import inf
from typing import Any, Self

from .._errors import UsageError
from . import kinds
from .kinds import COUNT, DECIBELS, DURATION, ENDPOINT, FILE, FRACTION, FREQUENCY, SWITCH, TEXT, count_or, one_of
from .setting import Setting, setting
from .windows import WINDOW, WINDOWS

CONFIG = "saved settings"
SAMPLES = "samples (flags override a recording's header and name)"
RADIOS = "radios (rtl_tcp:// and soapy://)"
SPECTRA = "spectra"
CLOSER = "closer looks"
PLAN = "the transform's plan"
NODES = "processors"
OUTPUTS = "outputs"
WATCH = "watching a band"
PAGE = "the live page"
FEED = "the feed"

_WAIT = DURATION.where("from 0 to a day", lambda seconds: 0 <= seconds <= 86400)


class Settings:
    """A checked value for every setting. `given` names those that did not come by default."""

    # fmt: off
    config: str | None = setting(CONFIG, FILE, None, "read the source and any flags from a TOML file; typed flags win")

    format: str | None = setting(SAMPLES, TEXT, None,
        "cu8, cs8, cs16, cf32, or any SigMF datatype, such as ci16_be or rf32_le")
    sample_rate: float | None = setting(SAMPLES, kinds.RATE, None,
        "samples a second, like 2.4M; where none is known, frequencies are fractions of the rate",
        block=True, flags="-s --rate --sample-rate", label="the sample rate")
    center_freq: float | None = setting(SAMPLES, kinds.CENTER, None,
        "the centre frequency, like 433.92M", block=True, flags="-f --center --centre --freq",
        label="the centre frequency")
    start_time: float | None = setting(SAMPLES, kinds.MOMENT, None,
        "when the first sample was taken: Unix seconds, or as a flag also like 2024-03-09T12:00:00Z",
        block=True, label="the start time")
    real: bool = setting(None, SWITCH, False,
        "take real samples, not I and Q, and give size // 2 + 1 bins", block=True)
    bits: int | None = setting(SAMPLES, COUNT.where("a whole number from 2 to 32", lambda n: 2 <= n <= 32), None,
        "the depth of integers that fill only their low bits, like 12", block=True)
    channel: int | None = setting(SAMPLES, COUNT, None, "which channel, from 0")
    pin: int | None = setting(SAMPLES, COUNT, None, "the input that pico:// samples: 26 (unless given), 27 or 28")
    swap_iq: bool = setting(SAMPLES, SWITCH, False, "exchange I and Q, which mirrors the spectrum", block=True)
    remove_dc: bool = setting(SAMPLES, SWITCH, False, "take out the spike at the centre", block=True)
    start: float | None = setting(SAMPLES, DURATION, None, "begin this far in, like 10, 500ms or 1:30")
    duration: float | None = setting(SAMPLES, DURATION, None, "end after this much")
    realtime: bool = setting(SAMPLES, SWITCH, False, "replay at the recorded rate")
    loop: bool = setting(SAMPLES, SWITCH, False, "replay over and over")
    live: bool = setting(SAMPLES, SWITCH, False, "never keep a file or a pipe waiting: drop samples, and count them")

    gain: float | dict[str, float] | None = setting(RADIOS, kinds.GAIN, None,
        "the overall gain, or that of each stage, like LNA=24,VGA=20; automatic unless given", flags="-g --gain")
    ppm: float | None = setting(RADIOS, kinds.NUMBER, None, "frequency correction, in parts per million")
    bias_tee: bool = setting(RADIOS, SWITCH, False, "power an amplifier through the antenna port")
    antenna: str | None = setting(RADIOS, TEXT, None, "which of the radio's inputs; sdrfft info lists them")
    bandwidth: float | None = setting(RADIOS, kinds.RATE, None, "the width of the radio's analogue filter")
    direct_sampling: str | None = setting(RADIOS, one_of("q", "i", "off"), None,
        "bypass an RTL-SDR's tuner, for short wave; most dongles use q")
    converter_offset: float | None = setting(RADIOS, FREQUENCY, None,
        "what a converter adds to each frequency, like 125M for an upconverter or -9.75G for an LNB")
    sweep: tuple[tuple[float, float], ...] = setting(RADIOS, kinds.SPANS, (),
        "hop across a wide band, like 88M:108M; --resolution sets the bin width", many=True)
    passes: int | None = setting(RADIOS, COUNT.where("1 or more", lambda count: count > 0), None,
        "end the sweep after this many passes; -1 is short for one, as in rtl_power", needs="sweep")
    settle: float | None = setting(RADIOS, DURATION, None, "how much to discard after each hop")
    crop: float | None = setting(RADIOS, FRACTION, None,
        "how much of each hop's band to leave out, at its edges", needs="sweep")

    size: int = setting(SPECTRA, kinds.SIZE, 1024,
        "samples in a frame, like 1024 or 4k: 2 to 2^24, with no prime factor above 31; powers of two are the fastest",
        block=True, flags="--size --fft-size")
    resolution: float | None = setting(SPECTRA, FREQUENCY, None,
        "in place of a size: the smallest power of two with bins no wider than this", replaces="size")
    window: Any = setting(SPECTRA, WINDOW, "hann", WINDOWS, block=True)
    overlap: float = setting(SPECTRA, FRACTION.where("a fraction from 0 to below 1, such as 0.5", lambda x: 0 <= x < 1),
        0.0, "the share of a frame that the next one repeats, like 0.5", block=True)
    average: int | str = setting(SPECTRA, count_or("all", 1, inf, "a count of frames, 1 or more, or 'all'"),
        16, "frames in a spectrum, averaged as power; the last spectrum may have fewer", block=True)
    interval: float | None = setting(SPECTRA, DURATION.where("above zero", lambda seconds: seconds > 0), None,
        "in place of a count of frames: the time that a spectrum covers, rounded to whole frames",
        block=True, label="the interval", replaces="average")
    hold: str | None = setting(SPECTRA, one_of("max", "min"), None,
        "keep each bin's highest or lowest level over a spectrum's frames, in place of the mean", block=True)
    smoothing: float | None = setting(SPECTRA, FRACTION.where("above 0 and at most 1", lambda x: 0 < x <= 1), None,
        "average each spectrum with those before it, giving the newest this weight", block=True)
    density: bool = setting(SPECTRA, SWITCH, False, "give levels per hertz, in dBFS/Hz", block=True)
    offset_db: float = setting(SPECTRA, DECIBELS.where("within ±1000 dB", lambda db: abs(db) <= 1000), 0.0,
        "add this to every level", block=True, label="the offset")
    precision: int | str = setting(SPECTRA, kinds.PRECISION, "auto",
        "bits in the arithmetic; auto takes 24, and 32 only where those are too few", block=True)

    zoom: tuple[float, float] | None = setting(CLOSER, kinds.BAND, None,
        "put all the bins on and around this band, like 433.90M:433.95M", block=True, label="the zoom")
    taps: int = setting(CLOSER, COUNT.where("a whole number from 1 to 16", lambda taps: 1 <= taps <= 16), 1,
        "a polyphase filter bank, whose bins hardly leak: a frame spans this many times the size", block=True)
    calibration: Any = setting(CLOSER, kinds.CALIBRATION, None,
        "a table of frequencies and the dB to add, which gives levels in dBm", block=True)
    baseline: Any = setting(CLOSER, kinds.BASELINE, None,
        "subtract the mean of an earlier run's x.npy, which gives levels in dB", block=True)
    bands: tuple[tuple[str, tuple[float, float]], ...] = setting(CLOSER, kinds.NAMED_BAND, (),
        "measure the total power in a band, like ch1=433.90M:433.95M", block=True, flags="--band", many=True,
        label="a band")

    radix: int | tuple[int, ...] = setting(PLAN, kinds.RADIX, 4,
        "a preferred radix, or one for each stage, such as 4,4,2", block=True)
    split: tuple[Any, ...] | None = setting(PLAN, kinds.SPLIT, None,
        "how a frame is shared among processors: none, 4, 4,2 (four that each split in two), or an entry for each "
        "branch, such as [[2],[4,2],[],[]]; unless given, 4 where that fits", block=True)
    decimation: str = setting(PLAN, one_of("dit", "dif"), "dit", "in time or in frequency", block=True)

    workers: int | str = setting(NODES, count_or("auto", 0, 256, "a whole number from 0 to 256, or 'auto'"),
        0, "worker processes, or 0 for none; auto starts one for each core, up to 4, and gives them only the work that "
        "pays for waking them; unless given, the command line starts as many, but none for a short recording",
        block=True)
    schedule: str = setting(NODES, one_of("partials", "frames"), "partials",
        "whether a worker takes a part of each frame, or whole frames", block=True)
    boards: tuple[str, ...] = setting(NODES, kinds.PORT, (),
        "an RP2040's serial port, or emulated", block=True, flags="--board", many=True)
    board_verify: bool = setting(NODES, SWITCH, False,
        "run at full speed, while boards recompute what they can", block=True, needs="boards")
    cluster: str | None = setting(NODES, kinds.CLUSTER, None,
        "a Dask scheduler, like tcp://HOST:8786, or local to start one")

    out: tuple[str, ...] = setting(OUTPUTS, FILE, (),
        "x.npy, x.png, x.csv in rtl_power's format, or - for that on standard output", flags="-o --out", many=True)
    rotate: float | None = setting(OUTPUTS, DURATION.where("above zero", lambda seconds: seconds > 0), None,
        "start new --out files this often, like 1h, with the time in their names; none is ever overwritten")
    stats: str | None = setting(OUTPUTS, FILE, None, "write the run's counters as JSON; - is standard output")
    quiet: bool = setting(OUTPUTS, SWITCH, False,
        "no progress and no summary: only warnings and errors", flags="-q --quiet")

    detect: float | None = setting(WATCH, DECIBELS.where("above 0 and at most 200", lambda db: 0 < db <= 200), None,
        "find signals that stand this far above the noise floor, 10 unless given, and put each on the feed as an event",
        bare=10.0, label="the threshold")
    hang: float = setting(WATCH, _WAIT, 0.05,
        "how long a signal may vanish and still be one event; never less than two spectra", needs="detect")
    ignore: tuple[tuple[float, float], ...] = setting(WATCH, kinds.BAND, (),
        "look for no signal in this band, such as a spur's", many=True, needs="detect")
    events: str | None = setting(WATCH, FILE, None,
        "write the events, one JSON object a line; - is standard output; it implies --detect")
    record: str | None = setting(WATCH, FILE.shown_as("FOLDER"), None,
        "keep the source's samples around each event, as SigMF recordings; it implies --detect")
    before: float = setting(WATCH, _WAIT, 0.1, "how much to keep before each event", needs="record")
    after: float = setting(WATCH, _WAIT, 0.1, "how much to keep after each event", needs="record")
    record_limit: int | None = setting(WATCH, kinds.BYTES.where("10k or more", lambda size: size >= 10_000), None,
        "stop recording, with a warning, once this run has written this much, like 2G", needs="record")

    view: bool = setting(PAGE, SWITCH, False, "serve a live waterfall for the browser")
    port: int | None = setting(PAGE, COUNT, None,
        "the page's port: 8555 unless given or busy, and 0 takes a free one", needs="view")
    host: str | None = setting(PAGE, TEXT.shown_as("ADDRESS"), None,
        "the address it listens on: 127.0.0.1 unless given, and 0.0.0.0 opens it to the network", needs="view")
    allow_host: tuple[str, ...] = setting(PAGE, TEXT, (),
        "a further host name that it answers to, such as a proxy's", many=True, needs="view")
    tunable: bool = setting(PAGE, SWITCH, False,
        "let the page change the centre, the gain, the size and the zoom of the running stream", needs="view")
    midstream: bool = setting(None, SWITCH, False, "these settings replace those that the run began with")

    publish: str | None = setting(FEED, ENDPOINT, None,
        "publish spectra on this ZeroMQ endpoint; with no other output, tcp://127.0.0.1:5555")
    publish_gr: str | None = setting(FEED, ENDPOINT, None, "a second endpoint, for GNU Radio's ZMQ SUB Source")
    publish_gr_tags: bool = setting(FEED, SWITCH, False, "for a SUB Source with Pass Tags on", needs="publish_gr")
    wait_for: int = setting(FEED, COUNT, 0,
        "start once N subscribers are there; from a file or a pipe, they then get every spectrum")
    curve_key: str | None = setting(FEED, FILE, None,
        "encrypt the feed, with this .key_secret file from  sdrfft keys", needs="curve_allow")
    curve_allow: tuple[str, ...] = setting(FEED, FILE.shown_as("PATH"), (),
        "admit the subscriber with this .key file, or those in this folder", many=True, needs="curve_key")
    # fmt: on

    def __init__(self, **values: Any) -> None:
        self.given: frozenset[str] = frozenset()
        vars(self).update({name: line.default for name, line in TABLE.items()})
        self._take(values)

    def replace(self, **values: Any) -> Self:
        return copy(self)._take(values)

    def is_on(self, name: str) -> bool:
        """Whether a setting is other than its default, such as a `gain` of 0."""
        value, default = getattr(self, name), TABLE[name].default
        return value is not None if default is None else bool(value != default)

    def _take(self, values: dict[str, Any]) -> Self:
        replaced = {line.replaces for name, line in TABLE.items() if values.get(name) is not None}
        for name, value in values.items():
            if name not in TABLE:
                raise UsageError(f"there is no setting {name!r}{kinds.did_you_mean(name, TABLE)}")
            if name not in replaced:
                setattr(self, name, TABLE[name].check(value))
        if self.detect is None and not (self.events is None and self.record is None):
            self.detect = TABLE["detect"].bare
        self.given = self.given.union(values)
        return self


TABLE: dict[str, Setting] = {name: line for name, line in vars(Settings).items() if isinstance(line, Setting)}
BLOCK = tuple(name for name, line in TABLE.items() if line.block)

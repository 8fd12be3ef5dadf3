"""The flags of `sdrfft run`, parsed into plain values. The source and the block judge those values."""

import argparse
import math
import re
from collections.abc import Callable
from typing import TypeVar

from .._errors import UsageError
from .._units import parse_duration, parse_frequency
from ..feed.wire import DEFAULT_ENDPOINT
from .plan_flags import add_plan_flags
from .view import add_page_options

T = TypeVar("T")

# Flags that mean nothing alone.
_NEEDS = {
    "board_verify": "board",
    "publish_gr_tags": "publish_gr",
    "curve_key": "curve_allow",
    "curve_allow": "curve_key",
    "crop": "sweep",
    "port": "view",
    "host": "view",
    "allow_host": "view",
}


def _typed(parse: Callable[[str], T], example: str = "") -> Callable[[str], T]:
    def convert(text: str) -> T:
        try:
            return parse(text)
        except UsageError as error:
            raise argparse.ArgumentTypeError(str(error)) from None
        except ValueError:
            raise argparse.ArgumentTypeError(f"{text[:80]!r} will not do: write {example}") from None

    return convert


def _count(text: str) -> int:
    if int(text) < 0:
        raise ValueError
    return int(text)


def _number(text: str) -> float:
    if not math.isfinite(float(text)):
        raise ValueError
    return float(text)


def _size(text: str) -> int:
    power = re.fullmatch(r"2(?:\^|\*\*)(\d\d?)", text)
    return 1 << int(power[1]) if power else int(text)


def _span(text: str) -> tuple[float, float]:
    low, high = text.split(":")
    return parse_frequency(low), parse_frequency(high)


FREQUENCY = _typed(parse_frequency)
DURATION = _typed(parse_duration)
COUNT = _typed(_count, "a whole number, 0 or more")
NUMBER = _typed(_number, "a number")
FRACTION = _typed(lambda text: _number(text[:-1]) / 100 if text.endswith("%") else _number(text), "it like 0.5 or 50%")
SIZE = _typed(_size, "it like 1024 or 2^20")
AVERAGE = _typed(lambda text: "all" if text.lower() == "all" else int(text), "a count of frames, or all")
PRECISION = _typed(lambda text: "auto" if text.lower() == "auto" else int(text), "auto, 16 or 32")
GAIN = _typed(lambda text: None if text.lower() == "auto" else _number(text), "decibels, or auto")
SPAN = _typed(_span, "LOW:HIGH, like 88M:108M, and set the bin width with --resolution")


def given(args: argparse.Namespace, flag: str) -> bool:
    """Whether a flag with no default was typed, even with a value of 0."""
    value = getattr(args, flag, None)
    return value is not None and value is not False and value != []


def check_needs(args: argparse.Namespace) -> None:
    for flag, needed in _NEEDS.items():
        if given(args, flag) and not given(args, needed):
            raise UsageError(f"--{flag} needs --{needed}: add that, or leave both out".replace("_", "-"))


def add_source_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "source",
        metavar="SOURCE",
        help="a recording, - for standard input, rtl_tcp://HOST:PORT, soapy://ARGS, or tcp://HOST:PORT for ZeroMQ",
    )
    add = parser.add_argument_group("samples (flags override a recording's header and name)").add_argument
    add("--format", help="cu8, cs8, cs16, cf32, or any SigMF datatype, such as ci16_be or rf32_le")
    add("--rate", type=FREQUENCY, metavar="HZ", help="samples a second, like 2.4M")
    add("--center", type=FREQUENCY, metavar="HZ", help="the centre frequency, like 433.92M")
    add("--bits", type=COUNT, metavar="N", help="the depth of integers that fill only their low bits, like 12")
    add("--channel", type=COUNT, metavar="N", help="which channel, from 0")
    add("--swap-iq", action="store_true", help="exchange I and Q, which mirrors the spectrum")
    add("--remove-dc", action="store_true", help="take out the spike at the centre")
    add("--start", type=DURATION, metavar="TIME", help="begin this far in, like 10, 500ms or 1:30")
    add("--duration", type=DURATION, metavar="TIME", help="end after this much")
    add("--realtime", action="store_true", help="replay at the recorded rate")
    add("--loop", action="store_true", help="replay over and over")
    add("--live", action="store_true", help="never keep a file or a pipe waiting: drop samples, and count them")

    add = parser.add_argument_group("radios (rtl_tcp:// and soapy://)").add_argument
    add("--gain", type=GAIN, metavar="DB", help="the tuner's gain (default: auto)")
    add("--ppm", type=NUMBER, help="frequency correction, in parts per million")
    add("--bias-tee", action="store_true", help="power an amplifier through the antenna port")
    add("--sweep", type=SPAN, metavar="LOW:HIGH", help="hop across a wide band, like 88M:108M")
    add("--settle", type=DURATION, metavar="TIME", help="how much to discard after each hop")
    add("--crop", type=FRACTION, metavar="FRACTION", help="how much of each hop's band to leave out, at its edges")


def add_spectrum_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("spectra")
    add = group.add_mutually_exclusive_group().add_argument
    add("--size", type=SIZE, metavar="N", help="samples in a frame (default: 1024)")
    add("--resolution", type=FREQUENCY, metavar="HZ", help="the smallest power of two with bins no wider than this")
    add = group.add_mutually_exclusive_group().add_argument
    add("--average", type=AVERAGE, metavar="N|all", help="frames in a spectrum (default: 16)")
    add("--interval", type=DURATION, metavar="TIME", help="sample time in a spectrum, rounded to whole frames")
    add = group.add_argument
    add(
        "--window",
        default="hann",
        help="rectangular, hann, hamming, blackman, blackman-harris, flat-top or kaiser:BETA (default: hann)",
    )
    add("--overlap", type=FRACTION, default=0.0, metavar="FRACTION", help="of frames, like 0.5 or 50%% (default: 0)")
    add("--precision", type=PRECISION, default="auto", metavar="auto|16|32", help="in bits (default: auto)")
    add("--hold", choices=["max", "min"], help="keep each bin's highest or lowest level")
    add("--smoothing", type=FRACTION, metavar="WEIGHT", help="exponential averaging: the newest spectrum's weight")
    add("--density", action="store_true", help="levels in dBFS/Hz")
    add("--offset-db", type=NUMBER, default=0.0, metavar="DB", help="add this to every level")
    add_plan_flags(parser)


def add_node_flags(parser: argparse.ArgumentParser) -> "argparse._ArgumentGroup":
    """Those that `demo` takes too."""
    group = parser.add_argument_group("processors")
    add = group.add_argument
    add("--workers", type=COUNT, metavar="N", help="worker processes (default: one a core up to 4, or 0 on one core)")
    add(
        "--schedule",
        choices=["partials", "frames"],
        default="partials",
        help="a worker takes a part of each frame, or whole frames (default: partials)",
    )
    add("--board", action="append", default=[], metavar="PORT", help="an RP2040's serial port, or emulated; repeatable")
    add("--board-verify", action="store_true", help="run at full speed, while boards recompute what they can")
    return group


def add_file_flags(parser: argparse.ArgumentParser) -> "argparse._ArgumentGroup":
    """Those that `demo` takes too."""
    group = parser.add_argument_group("outputs")
    add = group.add_argument
    add(
        "--out",
        action="append",
        default=[],
        metavar="FILE",
        help="x.npy, x.png, x.csv in rtl_power's format, or - for that on standard output; repeatable",
    )
    add("--stats", metavar="FILE", help="write the run's counters as JSON")
    add("--view", action="store_true", help="serve a live waterfall for the browser")
    add_page_options(parser)
    return group


def add_feed_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the feed").add_argument
    add("--publish", metavar="ENDPOINT", help=f"ZeroMQ endpoint (default, with no other output: {DEFAULT_ENDPOINT})")
    add("--publish-gr", metavar="ENDPOINT", help="a second endpoint, for GNU Radio's ZMQ SUB Source")
    add("--publish-gr-tags", action="store_true", help="for a SUB Source with Pass Tags on")
    add(
        "--wait-for",
        type=COUNT,
        default=0,
        metavar="N",
        help="start once N subscribers are there; from a file or a pipe, they then get every spectrum",
    )
    add("--curve-key", metavar="FILE", help="encrypt the feed, with this .key_secret file from  sdrfft keys")
    add(
        "--curve-allow",
        action="append",
        default=[],
        metavar="PATH",
        help="admit the subscriber with this .key file, or those in this folder; repeatable",
    )

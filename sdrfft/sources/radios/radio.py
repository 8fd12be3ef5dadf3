"""A radio as a source: the checks that all kinds share, and the way from its driver to the block."""

import math
from collections.abc import Callable
from dataclasses import replace

from ..._errors import UsageError, warn
from ..base import Source, SourceOptions
from ..excerpt import check_stream_options, excerpt
from ..live import shed
from .capabilities import Capabilities, choose, describe, fit_gain, within
from .driver import Driver, settle_time
from .sweep import Sweeper
from .tuner import Tuner


def open_radio(connect: Callable[[str, SourceOptions], Driver], spec: str, options: SourceOptions) -> Source:
    _check_options(spec, options)
    driver = connect(spec, options)
    try:
        tuner = Tuner(spec, driver, _fit(spec, driver.capabilities, options))
    except BaseException:
        driver.close()
        raise
    source = Sweeper(tuner, options.sweep, options.crop, options.passes) if options.sweep else tuner
    return shed(excerpt(source, options))


def _check_options(name: str, options: SourceOptions) -> None:
    """Each value alone has passed the table of settings."""
    check_stream_options(name, options)
    if not 0 <= settle_time(options) <= 10:
        raise UsageError(f"--settle is {options.settle:g}: give from 0 to 10 seconds")
    if options.crop is not None and not (options.sweep and 0 <= options.crop <= 0.9):
        raise UsageError("--crop is the fraction of each hop that --sweep leaves out: give both, with 0 to 0.9")
    if not all(0 <= low < high < math.inf for low, high in options.sweep or ()):
        raise UsageError("--sweep goes from a lower frequency to a higher one, as in 88M:108M")
    if options.sweep and options.center_freq is not None:
        raise UsageError("--sweep sets the centre frequency itself: leave --center out")


def _fit(name: str, offers: Capabilities, options: SourceOptions) -> SourceOptions:
    """Refuse what the radio lacks, before anything in it is changed."""
    for flag, asked, offered, what in [
        ("--ppm", options.ppm, offers.ppm, "frequency correction"),
        ("--bias-tee", options.bias_tee, offers.bias_tee, "bias tee"),
        ("--direct-sampling", options.direct_sampling, offers.direct_sampling, "direct sampling"),
        ("--bandwidth", options.bandwidth, offers.bandwidths, "way to set its bandwidth"),
        ("--antenna", options.antenna, offers.antennas, "choice of antenna"),
    ]:
        if asked and not offered:
            raise UsageError(f"{name} has no {what}: leave {flag} out")
    if options.bandwidth and not within(options.bandwidth, offers.bandwidths):
        raise UsageError(f"the bandwidths of {name} are {describe(offers.bandwidths)}: change --bandwidth")
    gain, remarks = fit_gain(name, offers, options.gain)
    for remark in remarks:
        warn(remark)
    antenna = options.antenna and choose(name, "antenna", options.antenna, offers.antennas)
    return replace(options, gain=gain, antenna=antenna)

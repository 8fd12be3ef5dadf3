"""What a run says when it ends."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from .._errors import warn
from .._units import format_frequency, format_time
from ..settings import Settings
from ..sinks.paths import STANDARD_OUTPUT
from ..sinks.survey import Survey
from ..sources.base import SourceInfo
from ..transform.job import SILENCE_DB
from .stopwatch import Stopwatch

if TYPE_CHECKING:
    from ..feed.publisher import Publisher

HIGH_CLIPPING = 0.01  # of the samples
_LOSSES = {"samples_dropped": "dropped", "samples_missed": "missed"}
_REMARKS = {
    "samples_skipped": "skipped",
    "samples_tail": "too few for a frame",
    "samples_nonfinite": "NaN or infinite",
}


def summarise(stats: dict[str, Any], stopwatch: Stopwatch, survey: Survey) -> Iterator[str]:
    opening = "Stopped after " if stats["interrupted"] else ""
    speed = stopwatch.speed(stats["samples"])
    pace = f" ({format_rate(speed)} once started)" if speed else ""
    yield (
        f"{opening}{stats['spectra']:,} {'spectrum' if stats['spectra'] == 1 else 'spectra'} "
        f"from {stats['samples']:,} samples in {stopwatch.seconds:.2f} s{pace}, on the {stats['kernel']} kernel"
    )
    clipped = [f"{stats['clipped']:,} clipped ({_clipped_share(stats)})"] if stats["clipped"] else []
    if remarks := losses(stats) + _counts(stats, _REMARKS) + clipped:
        yield f"Samples: {', '.join(remarks)}"
    if any(not name.startswith("local") for name in stats["partials"]):
        kept = ", ".join(f"{name} {count:,}" for name, count in stats["partials"].items())
        discarded = stats.get("partials_discarded")
        yield f"Partial DFTs: {kept}" + (f"; {discarded:,} more went into no spectrum" if discarded else "")
    if "board_matches" in stats:
        yield f"Checked on the board: {stats['board_matches']:,} matches, {stats['board_mismatches']:,} mismatches"
    if stats["restarts"]:
        yield f"Workers replaced after a failure: {stats['restarts']:,}"
    if stats.get("board_losses"):
        yield f"Times that a board was lost: {stats['board_losses']:,}"
    if "events" in stats:
        yield f"Found {stats['events']:,} event{'s' * (stats['events'] != 1)}"
    if signals := survey.strongest():
        yield f"{f'Strongest signals, {survey.unit}':<27}{'mean':>9}{'peak':>9}"
        for signal in signals:
            position = format_position(signal.frequency, survey.bin_width, survey.rate_known)
            yield f"  {position:<25}{signal.mean_db:9.2f}{signal.peak_db:9.2f}"
    elif stats["spectra"] and survey.silent:
        yield f"No level is above {SILENCE_DB:g} dB, the lowest: the input is silent, or needs a higher --offset-db"
    elif stats["spectra"]:
        yield "No signal stands out from the noise"
    for rank, (name, band) in enumerate(survey.bands.items()):
        if not rank:
            yield f"{f'Band power, {band.unit}':<27}{'mean':>9}{'peak':>9}"
        yield f"  {name:<25}{band.mean_db:9.2f}{band.peak_db:9.2f}"


def chosen_framing(asked: Settings, used: Settings) -> Iterator[str]:
    if (asked.average, asked.overlap) != (used.average, used.overlap):
        yield f"Chose --average {used.average} --overlap {used.overlap}, to fill the waterfall"


def destinations(feeds: Sequence["Publisher"], written: Sequence[Sequence[str]]) -> Iterator[str]:
    """`written` has the files of each output: none where it kept an earlier one, and many where it rotated."""
    if heard := [feed.endpoint for feed in feeds if feed.had_subscribers]:
        yield f"Published on {', '.join(heard)}"
    if unheard := [feed.endpoint for feed in feeds if not feed.had_subscribers]:
        yield f"No subscriber came to {', '.join(unheard)}: add --wait-for 1, and the run waits for one"
    names = [
        f"{files[0]} to {files[-1]} ({len(files):,} files)" if len(files) > 2 else ", ".join(files)
        for files in written
        if files and files != [STANDARD_OUTPUT]
    ]
    if names:
        yield f"Wrote {', '.join(names)}"
    if not all(written):
        yield "There was no spectrum to write, so earlier files are as they were"


def warn_of_clipping(stats: dict[str, Any]) -> None:
    if stats["clipped"] and stats["clipped"] >= HIGH_CLIPPING * stats["samples_used"]:
        warn(f"{_clipped_share(stats)} of the samples are clipped, which makes false signals: lower the radio's gain")


def provenance(info: SourceInfo) -> Iterator[str]:
    """A line for each place that stated facts of the source: the flags, a header, a name."""
    facts = {
        "format": f"format {info.format}",
        "bits": "the bit depth",
        "sample_rate": f"rate {format_frequency(info.sample_rate or 0).replace('Hz', 'S/s')}",
        "center_freq": f"centre {format_frequency(info.center_freq or 0)}",
        "start_time": f"start {format_time(info.start_time or 0)}",
    }
    stated: dict[str, list[str]] = {}
    for key, origin in info.origins.items():
        stated.setdefault("the flags" if origin.startswith("--") else origin, []).append(facts[key])
    return (f"From {origin}: {', '.join(told)}" for origin, told in stated.items())


def losses(stats: dict[str, Any]) -> list[str]:
    return _counts(stats, _LOSSES)


def format_rate(rate: float) -> str:
    return format_frequency(float(f"{rate:.4g}")).replace("Hz", "S/s")


def format_position(frequency: float, bin_width: float, rate_known: bool) -> str:
    """With the fewest digits that tell one bin from the next."""
    rounded = round(frequency, -math.floor(math.log10(bin_width)))
    return format_frequency(rounded) if rate_known else f"{rounded:+.8g} of the rate"


def format_share(part: int, whole: int) -> str:
    percent = 100 * part / max(whole, part)
    return "under 0.01%" if percent < 0.01 else f"{float(f'{percent:.2g}'):g}%"


def _clipped_share(stats: dict[str, Any]) -> str:
    return format_share(stats["clipped"], stats["samples_used"])


def _counts(stats: dict[str, Any], labels: dict[str, str]) -> list[str]:
    return [f"{stats[key]:,} {label}" for key, label in labels.items() if stats.get(key)]

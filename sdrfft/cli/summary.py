"""What a run says when it ends."""

from collections.abc import Iterator
from typing import Any

from .._units import format_frequency, format_time
from ..sinks.survey import Survey
from ..sources.base import SourceInfo

_LOSSES = {"samples_dropped": "dropped", "samples_missed": "missed"}
_REMARKS = {
    "samples_skipped": "skipped",
    "samples_tail": "too few for a frame",
    "clipped": "clipped",
    "samples_nonfinite": "NaN or infinite",
}


def summarise(stats: dict[str, Any], seconds: float, survey: Survey) -> Iterator[str]:
    opening = "Stopped after " if stats["interrupted"] else ""
    yield (
        f"{opening}{stats['spectra']:,} {'spectrum' if stats['spectra'] == 1 else 'spectra'} "
        f"from {stats['samples']:,} samples in {seconds:.2f} s ({format_rate(stats['samples'] / max(seconds, 1e-6))}), "
        f"on the {stats['kernel']} kernel"
    )
    if remarks := losses(stats) + _counts(stats, _REMARKS):
        yield f"Samples: {', '.join(remarks)}"
    if any(not name.startswith("local") for name in stats["partials"]):
        yield "Partial DFTs: " + ", ".join(f"{name} {count:,}" for name, count in stats["partials"].items())
    if "board_matches" in stats:
        yield f"Checked on the board: {stats['board_matches']:,} matches, {stats['board_mismatches']:,} mismatches"
    if stats["restarts"]:
        yield f"Nodes replaced after a failure: {stats['restarts']:,}"
    if signals := survey.strongest():
        yield f"{f'Strongest signals, {survey.unit}':<27}{'mean':>9}{'peak':>9}"
        for signal in signals:
            position = format_position(signal.frequency, survey.rate_known)
            yield f"  {position:<25}{signal.mean_db:9.2f}{signal.peak_db:9.2f}"
    elif stats["spectra"]:
        yield "No signal: the input is silent"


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


def format_position(frequency: float, rate_known: bool) -> str:
    if not rate_known:
        return f"{frequency:+.6g} of the rate"
    return format_frequency(round(frequency) if abs(frequency) >= 1e6 else frequency)


def _counts(stats: dict[str, Any], labels: dict[str, str]) -> list[str]:
    return [f"{stats[key]:,} {label}" for key, label in labels.items() if stats.get(key)]

"""sdrfft info on a radio: what it offers, and the flag that sets each thing."""

from collections.abc import Iterator

from ..sources.radios.capabilities import Capabilities, decibels, describe


def radio_rows(name: str, offers: Capabilities) -> Iterator[tuple[str, str, str]]:
    """A label, a flag, and what it takes."""
    yield "radio", name, ""
    yield "hardware", offers.hardware, "" if offers.stated else "all that the server tells: the rest is usual for it"
    yield "frequency", "--center", describe(offers.frequencies) or "not stated"
    yield "rate", "--rate", describe(offers.rates) or "not stated"
    gains = [describe([offers.gain], decibels)] if offers.gain and offers.gain[0] < offers.gain[1] else []
    yield "gain", "--gain", ", or ".join(gains + ["auto"] * offers.automatic_gain) or "fixed"
    if offers.gain_steps:
        yield "gain steps", "", " ".join(f"{step:g}" for step in offers.gain_steps)
    for stage, limits in offers.stages.items():
        yield "gain stage", f"--gain {stage}=DB", describe([limits], decibels) if any(limits) else "not stated"
    for label, flag, choices in [
        ("antenna", "--antenna", ", ".join(offers.antennas)),
        ("bandwidth", "--bandwidth", describe(offers.bandwidths)),
        ("channels", "--channel", f"0 to {offers.channels - 1}" * (offers.channels > 1)),
        ("correction", "--ppm", "yes" * offers.ppm),
        ("bias tee", "--bias-tee", "where the board has one" * offers.bias_tee),
        ("short wave", "--direct-sampling", "q, i or off" * offers.direct_sampling),
    ]:
        if choices:
            yield label, flag, choices

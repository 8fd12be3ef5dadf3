"""What RTL-SDR dongles can do, by the number that librtlsdr gives their tuner."""

from ..base import Span
from .capabilities import Capabilities

RATES = [(225_001.0, 300e3), (900_001.0, 3.2e6)]

# fmt: off
_R82XX = [
    0, 0.9, 1.4, 2.7, 3.7, 7.7, 8.7, 12.5, 14.4, 15.7, 16.6, 19.7, 20.7, 22.9, 25.4, 28, 29.7, 32.8, 33.8, 36.4, 37.2,
    38.6, 40.2, 42.1, 43.4, 43.9, 44.5, 48, 49.6,
]
_FC0013 = [
    -9.9, -7.3, -6.5, -6.3, -6, -5.8, -5.4, 5.8, 6.1, 6.3, 6.5, 6.7, 6.8, 7, 7.1, 17.9, 18.1, 18.2, 18.4, 18.6, 18.8,
    19.1, 19.7,
]
# fmt: on
# A name, the megahertz that it reaches, and its gains in dB.
_TUNERS: dict[int, tuple[str, list[Span], list[float]]] = {
    1: ("E4000", [(52, 2200)], [-1, 1.5, 4, 6.5, 9, 11.5, 14, 16.5, 19, 21.5, 24, 29, 34, 42]),
    2: ("FC0012", [(22, 948.6)], [-9.9, -4, 7.1, 17.9, 19.2]),
    3: ("FC0013", [(22, 1100)], _FC0013),
    4: ("FC2580", [(146, 308), (438, 924)], []),
    5: ("R820T", [(24, 1766)], _R82XX),
    6: ("R828D", [(24, 1766)], _R82XX),
}
_E4000_STAGES: list[Span] = [(-3, 6), (0, 9), (0, 9), (0, 2), (3, 15), (3, 15)]


def capabilities_of(tuner: int) -> Capabilities:
    name, megahertz, steps = _TUNERS.get(tuner, ("unknown tuner", [], []))
    gain = (steps[0], steps[-1]) if steps else None
    stages = {f"IF{stage}": limits for stage, limits in enumerate(_E4000_STAGES, 1) if name == "E4000"}
    return Capabilities(
        hardware=name,
        stated=False,
        frequencies=[(low * 1e6, high * 1e6) for low, high in megahertz],
        rates=RATES,
        gain=gain,
        gain_steps=steps,
        stages={"TUNER": gain or (0, 0), **stages},
        automatic_gain=True,
        ppm=True,
        bias_tee=True,
        direct_sampling=True,
    )


def gain_step(offers: Capabilities, gain: float) -> tuple[float, float]:
    """The gain to ask for, and the one that results.

    An R820T takes the next step up by itself, and servers of other radios pose as one. An E4000 ignores all but a step.
    """
    steps = offers.gain_steps or [gain]
    step = next((step for step in steps if step >= gain), steps[-1])
    return gain if steps is _R82XX else step, step

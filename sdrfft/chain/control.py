"""Changes to a running stream: the radio's centre and gain, and the transform's size and zoom."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from dataclasses import replace
from typing import Any

from .._errors import SdrfftError, UsageError
from ..settings import TABLE, Settings
from ..sources.base import SourceInfo, TunerState
from ..spectrum.spectra import Spectra
from .chain import Chain
from .stages import Stages

RADIO, TRANSFORM = ("center_freq", "gain"), ("size", "zoom")
_LARGEST_SIZE = 1 << 16  # the feeds' queues are made to fit it

State = dict[str, Any]


def largest_size(stages: Stages) -> int:
    """That the run's spectra may come to have."""
    return max(stages.output.size, _LARGEST_SIZE if stages.settings.tunable else 0)


class Control:
    """Any thread may `request`. The run's own thread obeys, between two chunks.

    `make_stages` gives the stages for a source and settings, as it did at the start for `settings`.
    """

    def __init__(
        self, info: SourceInfo, chain: Chain, settings: Settings, make_stages: Callable[[SourceInfo, Settings], Stages]
    ) -> None:
        self._info, self._chain, self._make_stages = info, chain, make_stages
        self._settings = settings.replace(workers=chain.stages.settings.workers, midstream=True)
        self._largest = largest_size(chain.stages)
        self._fixed = {name: why for name in (*RADIO, *TRANSFORM) if (why := _why_fixed(name, info, settings))}
        self._lock = threading.Lock()
        self._requests: list[tuple[dict[str, Any], Future[State]]] | None = []  # None once the stream has ended

    @property
    def state(self) -> State:
        """What holds now. `fixed` says why each setting that cannot change cannot."""
        stages = self._chain.stages
        radio = self._info.tuner.state if self._info.tuner else TunerState(stages.source.center_freq, None, False)
        return {**vars(radio), "size": stages.settings.size, "zoom": stages.settings.zoom, "fixed": self._fixed}

    def request(self, texts: dict[str, str]) -> Future[State]:
        """Each text is read as its flag's would be, and an empty zoom is none. A refusal is an `SdrfftError`."""
        changes: dict[str, Any] = {}
        for name, text in texts.items():
            if name not in (*RADIO, *TRANSFORM):
                raise UsageError(f"{name[:40]!r} cannot be changed: choose from {', '.join(RADIO + TRANSFORM)}")
            if name in self._fixed:
                raise UsageError(self._fixed[name])
            changes[name] = None if name == "zoom" and not text else TABLE[name].read(text)
        if changes.get("size", 0) > self._largest:
            raise UsageError(f"the size can be at most {self._largest:,} here: start a new run with --size")
        if changes.keys() & RADIO and changes.keys() & TRANSFORM:  # the radio might refuse its half
            raise UsageError("change the radio and the transform in two commands")
        future: Future[State] = Future()
        with self._lock:
            if self._requests is None:
                raise _ended()
            self._requests.append((changes, future))
        return future

    def obey(self) -> Iterator[Spectra]:
        """Gives the last spectra of the old shape."""
        for changes, future in self._take([]) if self._requests else ():
            try:
                if changes.keys() & RADIO:
                    self._tune(changes, future)
                    continue
                settings = self._settings.replace(**changes, **({"resolution": None} if "size" in changes else {}))
                stages = self._stages(settings, self._chain.stages.source.center_freq)
                integrator = self._chain.prepare(stages)
            except SdrfftError as error:
                future.set_exception(error)
                continue
            spectra, self._settings = self._chain.switch(stages, integrator), settings
            future.set_result(self.state)
            yield spectra

    def close(self) -> None:
        for _, future in self._take(None):
            future.set_exception(_ended())

    def _take(self, then: list[Any] | None) -> list[tuple[dict[str, Any], Future[State]]]:
        with self._lock:
            requests, self._requests = self._requests or [], then
        return [request for request in requests if request[1].set_running_or_notify_cancel()]

    def _stages(self, settings: Settings, center_freq: float) -> Stages:
        info = replace(self._info, center_freq=center_freq, sample_rate=self._chain.stages.source.sample_rate)
        return self._make_stages(info, settings)

    def _tune(self, changes: dict[str, Any], future: Future[State]) -> None:
        def answer(told: Future[TunerState]) -> None:
            if error := told.exception():
                future.set_exception(error)
            else:
                future.set_result(self.state)

        assert self._info.tuner
        if "center_freq" in changes:  # a zoom that cannot work there must refuse now. A baseline follows a retune
            self._stages(self._settings.replace(baseline=None), changes["center_freq"])
        self._info.tuner.request(**changes).add_done_callback(answer)


def _ended() -> SdrfftError:
    return SdrfftError("the stream has ended: start a new run")


def _why_fixed(name: str, info: SourceInfo, settings: Settings) -> str:
    if name in RADIO and not info.tuner:
        return f"{info.name} is not a radio that sdrfft tunes: only rtl_tcp:// and soapy:// are"
    if name != "gain" and info.sweep:
        return "a sweep sets its own centre and bins: only its gain can change"
    if name in RADIO:
        return ""
    if info.own_transform or settings.boards:
        return "a board is set up for one transform: start a new run to change it"
    for output in filter(settings.is_on, ("out", "publish_gr")):
        return f"{TABLE[output].flag} needs spectra of one shape: run without it to change the {name}"
    return ""

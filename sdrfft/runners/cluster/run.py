"""A recording through a block whose scheduler is a Dask cluster."""

from collections.abc import Iterator
from inspect import signature
from typing import Any, cast

from ...nodes.scheduler import Scheduler
from ...sources.base import Event
from ...sources.recording import Recording
from ...spectrum.block import SpectrumBlock, settings_of
from ...spectrum.settings import Settings, check_settings
from ...transform.job import RUN
from ..local import LocalRun
from .batches import RangeFramer, RecordingRange, cuts, task_frames
from .graphs import follows_split
from .roster import Roster
from .scheduler import ClusterScheduler
from .tasks import Recipe


class ClusterRun(LocalRun):
    """A `Producer`. `options` are `SpectrumBlock`'s, and the client stays the caller's to close."""

    def __init__(self, client: Any, recording: Recording, options: dict[str, Any]) -> None:
        block = _Block(client, recording, options)
        self.close = block.close
        super().__init__(_Ranges(recording, block.whole, block.task_frames * settings_of(block).hop), block)

    @staticmethod
    def check(recording: Recording, options: dict[str, Any]) -> None:
        """Refuse what cannot work, before a cluster is started or called for it."""
        RecordingRange.whole(recording)
        settings_for(options)


def settings_for(options: dict[str, Any]) -> Settings:
    """The settings of `SpectrumBlock(**options)`, with no node started."""
    arguments = signature(SpectrumBlock).bind(**options)
    arguments.apply_defaults()
    return check_settings(arguments.arguments)


class _Block(SpectrumBlock):
    def __init__(self, client: Any, recording: Recording, options: dict[str, Any]) -> None:
        self.whole = RecordingRange.whole(recording)
        self._client, self._recording, self._window = client, recording, options.get("window", "hann")
        super().__init__(**options)
        self._framer = RangeFramer(self._settings.job, self._settings.average, self.task_frames)

    def _make_scheduler(self) -> Scheduler:
        settings, roster = self._settings, Roster(self._client, self.whole)
        self.task_frames = task_frames(self._recording, settings, roster.threads)
        if follows_split(settings):  # the root's combination phase holds a batch whole
            self.task_frames = min(self.task_frames, RUN)
        foreseen = (cut.batch for cut in cuts(self._recording, self.whole, settings, self.task_frames))
        return ClusterScheduler(self._client, roster, Recipe.of(settings, self._window), foreseen)


class _Ranges:
    """A `Source` that reads nothing. Each chunk is about one task, so spectra and progress come as tasks end."""

    def __init__(self, recording: Recording, whole: RecordingRange, chunk: int) -> None:
        self.info = recording.info
        self._recording, self._whole, self._chunk = recording, whole, chunk
        self._stopped = False

    def __iter__(self) -> Iterator[Event]:
        for event in self._events():
            if self._stopped:
                return
            yield event

    def _events(self) -> Iterator[Event]:
        for step in self._recording.timeline():
            if isinstance(step, range):
                for start in step[:: self._chunk]:
                    yield cast(Event, self._whole[start : min(start + self._chunk, step.stop)])
            else:
                yield step

    def stop(self) -> None:
        self._stopped = True

    def close(self) -> None:
        self.stop()

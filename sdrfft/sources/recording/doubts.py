"""What a recording's own samples say against its header, its name or the user."""

from dataclasses import replace

import numpy as np

from ..._errors import warn
from ..formats.contents import Contents, Facts
from ..formats.storage import Storage
from ..samples import SampleFormat

_PIECES, _PIECE_SAMPLES = 16, 2048  # that are looked at
_LEAST_SAMPLES = 256  # fewer prove nothing
_SAME = 1e-4  # of the signal's power: a dither or a lossy codec leaves two equal channels less apart than this
_CALMER = 0.3  # of the variance. A tone at full scale has 0.45 when read with the wrong sign

_UPPER_SIDEBAND = ("usb", "usn", "cw", "cwn")
_MAYBE_STEREO = ("audio", "af", "sas", "qam")


def as_audio_if_it_is(contents: Contents, named: Facts, name: str) -> Contents:
    """Two channels of a WAV file are I and Q, unless they are the same: many programs save audio so."""
    stored = contents.facts.format
    if not (stored and contents.for_sound and contents.components == 2):
        return contents
    real = replace(stored, real=True)
    with np.errstate(all="ignore"):
        pairs = real.decode(_excerpt(contents.storage, stored)).astype(np.float64).reshape(-1, 2)
        if len(pairs) < _LEAST_SAMPLES or not 0 < (power := pairs.var(axis=0).sum()) < np.inf:
            return contents
    left, right = pairs.T
    if np.var(left - right) < _SAME * power:
        warn(f"{name} has two equal channels, so it is read as audio, which is real: --format {stored.name} reads IQ")
        notes = {**contents.facts.notes, "format": "as its channels are equal"}
        return replace(contents, facts=replace(contents.facts, format=real, audio="audio", notes=notes))
    cure = f"if it is audio, give --format {real.name} --channel {int(right.var() > left.var())}"
    if min(left.var(), right.var(), np.var(left + right)) < _SAME * power:
        warn(f"{name} has one signal in its two channels, so as IQ its spectrum is mirrored about the centre: {cure}")
    elif named.audio in _MAYBE_STEREO:
        warn(f"{name} is named like audio, but its channels differ, so they are read as I and Q: {cure}")
    return contents


def without_the_dial(contents: Contents, named: Facts, name: str) -> tuple[Contents, Facts]:
    """Audio lies above the frequency that the receiver was tuned to only if it came from the upper sideband."""
    audio = named.audio or contents.facts.audio
    if not audio or audio in _UPPER_SIDEBAND:
        return contents, named
    header = replace(contents.facts, center_freq=None) if contents.for_sound else contents.facts
    if header.center_freq is None and (named.center_freq or contents.facts.center_freq):
        kind = "lower sideband" if audio.startswith("ls") else "demodulated"
        warn(f"{name} is {kind} audio, so its frequencies are those of the audio: the receiver's tuning is not added")
    return replace(contents, facts=header), replace(named, center_freq=None)


def check_sign(storage: Storage, stored: SampleFormat, name: str) -> None:
    """Bytes read with the wrong sign leap from rail to rail where the signal crosses zero."""
    if stored.width != 1:
        return
    other = replace(stored, kind="i" if stored.kind == "u" else "u")
    data = np.frombuffer(_excerpt(storage, stored), stored.component)
    limits = np.iinfo(data.dtype)
    data = data[(data != limits.min) & (data != limits.max)]  # true clipping also leaps
    if len(data) >= _LEAST_SAMPLES and data.view(other.component).var() < _CALMER * data.var():
        signed = "signed" if other.kind == "i" else "unsigned"
        warn(f"{name} is read as {stored.name}, but its bytes look {signed}: if so, give --format {other.name}")


def _excerpt(storage: Storage, stored: SampleFormat) -> bytearray:
    """Whole samples from all through the recording, or from the start of one that is slow to seek in."""
    length = storage.size // stored.item_size
    step = _PIECE_SAMPLES if storage.compression else max(_PIECE_SAMPLES, length // _PIECES)
    pieces = [
        piece
        for start in range(0, length, step)[:_PIECES]
        for piece in storage.pieces(start * stored.item_size, min(_PIECE_SAMPLES, length - start) * stored.item_size)
    ]
    data = bytearray(sum(size for _, size in pieces))
    with storage.open() as file:
        storage.fill(file, pieces, memoryview(data))
    return data

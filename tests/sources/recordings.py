"""Recordings made byte by byte, for the shapes that no library writes, and the checks that any recording must pass."""

import io
import json
import math
import pickle
import struct
import tarfile
import zipfile
import zlib

import numpy as np

from sdrfft import SdrfftError
from sdrfft.sources import open_source
from sdrfft.sources.base import Missed, Skipped, SourceOptions
from sdrfft.sources.formats.names import facts_from_name
from sdrfft.sources.recording import open_recording
from tests.sources.gnuradio_messages import NIL, double, rx_time, symbol

IQ = np.random.default_rng(1).integers(-32768, 32768, (600, 2)).astype("<i2")


def opened(path, **options):
    return open_recording(path, SourceOptions(**options))


def whole(path, **options):
    recording = opened(path, **options)
    return recording.read(0, recording.length)


def events(path, limit=None, **options):
    """What the source yields, with arrays copied, since it reuses its buffer."""
    source = open_source(str(path), SourceOptions(**options))
    found = []
    for event in source:
        found.append(event.copy() if isinstance(event, np.ndarray) else event)
        if len(found) == limit:
            source.stop()
    source.close()
    return found


def outline(found):
    """Events, with each array as its length."""
    return [len(event) if isinstance(event, np.ndarray) else event for event in found]


def scaled(samples, bits=None):
    """Complex or real float64, with a full scale of 1."""
    if samples.dtype.kind in "fc":
        return samples.astype(np.result_type(samples, np.float64))
    values = (samples - (127.5 if samples.dtype == np.uint8 else 0.0)) / 2 ** ((bits or 8 * samples.itemsize) - 1)
    return values @ [1, 1j] if values.ndim == 2 else values


def save(folder, name, data):
    (folder / name).write_bytes(data)
    return folder / name


def chunk(name, body, size=None):
    return name + struct.pack("<I", len(body) if size is None else size) + body + b"\0" * (len(body) % 2)


def fmt(channels=2, bits=16, rate=48000, coding=1):
    frame = channels * bits // 8
    return chunk(b"fmt ", struct.pack("<HHIIHH", coding, channels, rate, rate * frame, frame, bits))


def wav(*chunks, magic=b"RIFF"):
    body = b"WAVE" + b"".join(chunks)
    return magic + struct.pack("<I", len(body)) + body


def auxi(center, start=(2014, 4, 6, 19, 18, 58, 56, 250)):
    return chunk(b"auxi", struct.pack("<8H16xI128x", *start, center))


def sdriq(samples, bits=16, stamp=1_700_000_000_500):
    header = struct.pack("<IQQII", 2_000_000, 10_489_750_000, stamp, bits, 0)
    return header + struct.pack("<I", zlib.crc32(header)) + samples.tobytes()


def blue(data, code=b"CI", *, head="<", little=True, kind=1000, step=1e-3, unit=1, time=0.0, keywords=(), **fields):
    """A MIDAS BLUE file. `keywords` are (name, type, value), and go after the data."""
    extended = b""
    for name, letter, value in keywords:
        value = value if letter == "A" else struct.pack(head + {"D": "d", "L": "i"}[letter], value)
        rest = name + bytes(-len(name + value) % 8)
        extended += struct.pack(f"{head}ihBc", 8 + len(value + rest), 8 + len(rest), len(name), letter.encode())
        extended += value + rest
    detached, size = fields.get("detached", 0), fields.get("size", len(data))
    body = b"" if detached else data + bytes(-len(data) % 512 if extended else 0)
    header = b"BLUE" + (b"EEEI" if head == "<" else b"IEEE") + (b"EEEI" if little else b"IEEE")
    layout = (detached, 1 + len(body) // 512, len(extended), 0 if detached else 512, size, kind, code, time)
    header += struct.pack(f"{head}i8xiiddi2s2xd100x92s", *layout, b"VER=1.1\0TC_PREC=2.5e-4\0")
    header += struct.pack(f"{head}ddiidd", 0.5, step, unit, 100, 0, fields.get("frame_step", 1))
    return header.ljust(512, b"\0") + body + extended


def meta_header(size, time=(0, 0.0), center=None, entry=b"\x09\x07"):
    """One header of GNU Radio's File Meta Sink, for `size` bytes of complex shorts at 1 kS/s."""
    extras = (entry + symbol("rx_freq") + double(center) if center else b"") + NIL
    fields = {"strt": struct.pack(">BQ", 11, 149 + len(extras)), "bytes": struct.pack(">BQ", 11, size), "cplx": b"\0"}
    fields |= {key: struct.pack(">Bi", 3, value) for key, value in {"type": 1, "size": 4, "version": 0}.items()}
    fields |= {"rx_rate": double(1000), "rx_time": rx_time(*time)}
    return b"".join(entry + symbol(key) + value for key, value in fields.items()) + NIL + extras


def metadata(captures=({"core:sample_start": 0},), **fields):
    header = {"core:datatype": "ci16_le", "core:version": "1.2.0", "core:sample_rate": 1000}
    header |= {key.replace("__", ":") if "__" in key else f"core:{key}": value for key, value in fields.items()}
    return json.dumps({"global": header, "captures": captures, "annotations": []}).encode()


def sigmf_pair(folder, meta, data=None, name="x"):
    save(folder, f"{name}.sigmf-data", IQ.tobytes() if data is None else data)
    return save(folder, f"{name}.sigmf-meta", meta)


def tar(members):
    """A member that is a string is a symbolic link."""
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w") as archive:
        for name, content in members.items():
            member = tarfile.TarInfo(name)
            if isinstance(content, str):
                member.type, member.linkname, content = tarfile.SYMTYPE, content, b""
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return packed.getvalue()


def zipped(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def npy(array):
    packed = io.BytesIO()
    np.save(packed, array)
    return packed.getvalue()


SEGMENTED = [
    {
        "core:sample_start": 0,
        "core:frequency": 100e6,
        "core:global_index": 5000,
        "core:datetime": "2024-01-01T00:00:00Z",
    },
    {"core:sample_start": 200, "core:frequency": 101e6, "core:global_index": 5200},
    {"core:sample_start": 500, "core:frequency": 101e6, "core:global_index": 5550},
]
_FEW = IQ[:24]
_DATA = chunk(b"data", _FEW.tobytes())
_MEMBERS = {"é/x.sigmf-meta": metadata(), "é/x.sigmf-data": _FEW.tobytes()}
_ARCHIVE = tar(_MEMBERS)[:4096]
_DS64 = chunk(b"ds64", struct.pack("<QQQI", 0, 96, 24, 0))
_META = [meta_header(96, (1_700_000_000, 0.5), 1e8), meta_header(96, (1_700_000_001, 0.0), 2e8), meta_header(0)]
# Good files, by suffix, for tests and fuzzers to spoil.
SEEDS = {
    ".wav": [
        wav(fmt(), auxi(7_100_000), _DATA, chunk(b"LIST", b"INFOx")),
        wav(fmt(bits=8), chunk(b"rcvr", struct.pack("<3I22x", 1_200_000, 2, 1_700_000_000)), _DATA),
        wav(fmt(1, 24), *[chunk(b"kiwi", bytes(10)) + _DATA] * 3),
        wav(_DS64, fmt(4), chunk(b"data", _FEW.tobytes(), 2**32 - 1), magic=b"RF64"),
        wav(fmt(2, 32, coding=3), chunk(b"auxi", b'<?xml?><a RadioCenterFreq="1" UTCSeconds="2"/>'), _DATA),
    ],
    ".dat": [_FEW.tobytes().join(_META), meta_header(0) + _FEW.tobytes()],
    ".hdr": [b"".join(_META), meta_header(IQ.nbytes)],
    ".tmp": [
        blue(_FEW.tobytes(), time=2.3e9, keywords=[(b"RF_FREQ", "D", 1e8), (b"COL_RF", "A", b"7")]),
        blue(IQ.tobytes(), b"SB", head=">", detached=1),
    ],
    ".txt": [b"center_frequency=433920000\r\nsample_rate=500000\r\n", "sample_rate = 2.5M".encode("utf-16")],
    ".sdriq": [sdriq(_FEW), sdriq(_FEW.astype("<i4"), 24)],
    ".npy": [npy(_FEW), npy(_FEW.T), npy(_FEW.astype(">c8").T.copy())],
    ".sigmf-meta": [
        metadata(SEGMENTED),
        metadata([{"core:header_bytes": 4, "core:length": 9}, {"core:header_bytes": 8}], trailing_bytes=4, offset=0),
        metadata(num_channels=3, dataset="x.sigmf-data", datatype="ci32_be", sdrangel__rx_bits=24),
    ],
    ".sigmf": [_ARCHIVE, zlib.compress(_ARCHIVE, wbits=31), zipped(_MEMBERS)],
}  # fmt: skip


def check_consistent(folder, suffix, data):
    """Whatever the bytes, a file is refused with SdrfftError, or its every sample is accounted for."""
    if samples := {".sigmf-meta": "x.sigmf-data", ".hdr": "x", ".tmp": "x.det", ".txt": "x.c16"}.get(suffix):
        save(folder, samples, IQ.tobytes())
    path = save(folder, f"x{suffix}", data)
    recording = pickle.loads(pickle.dumps(opened(path)))
    info, segments = recording.info, recording.segments
    assert [0, *(segment.stop for segment in segments)] == [*(segment.start for segment in segments), info.length]
    assert all(segment.start < segment.stop for segment in segments)
    assert info.sample_rate is None or 0 < info.sample_rate < math.inf
    assert all(value is None or math.isfinite(value) for value in (info.center_freq, info.start_time))
    found = events(path)
    assert not any(isinstance(event, Skipped) for event in found)
    assert all(event.count > 0 for event in found if isinstance(event, Missed))
    streamed = np.concatenate([event for event in found if isinstance(event, np.ndarray)])
    assert len(streamed) == info.length
    assert streamed[1:].tobytes() == recording.read(1, info.length).tobytes()


# A name, and its format, rate, centre and start. A time with no Z is local.
NAMES = {
    "gqrx_20230806_151838_428000000_200000_fc.raw": ("cf32", 200e3, 428e6, "2023-08-06T15:18:38Z"),
    "moon_20190319_201219_437505000_48000_fc.raw": ("cf32", 48e3, 437.505e6, "2019-03-19T20:12:19Z"),
    "gqrx_20230806_151838_428000000.wav": (None, None, 428e6, "2023-08-06T15:18:38Z"),
    "g001_433.92M_250k.cu8": ("cu8", 250e3, 433.92e6, None),
    "g002_868MHz_1024ksps.cs16": ("cs16", 1024e3, 868e6, None),
    "door-1.2GHz-2.4Msps.cf32": ("cf32", 2.4e6, 1.2e9, None),
    "20m_14074kHz.cfile": ("cf32", None, 14.074e6, None),
    "SDRSharp_20150102_125222Z_229077kHz_IQ.wav": (None, None, 229.077e6, "2015-01-02T12:52:22Z"),
    "SDRSharp_20150102_125222Z_229077000Hz_IQ.wav": (None, None, 229.077e6, "2015-01-02T12:52:22Z"),
    "HDSDR_20140419_185856Z_8500kHz_RF.wav": (None, None, 8.5e6, "2014-04-19T18:58:56Z"),
    "baseband_100300000Hz_21-07-09_25-12-2022.wav": (None, None, 100.3e6, "2022-12-25T21:07:09"),
    "HackRF_20131128_101112Z_433920kHz_IQ.wav": (None, None, 433.92e6, "2013-11-28T10:11:12"),
    "20200813T065220Z_77500_HB9ODP_iq.wav": (None, None, 77500, "2020-08-13T06:52:20Z"),
    "20200813T065220Z_2_4Msps.cs8": ("cs8", 4e6, None, "2020-08-13T06:52:20Z"),
    "RTL-SDR-20200102_030405-433_920MHz-1MSps-1MHz.complex16s": ("cs8", 1e6, 433.92e6, "2020-01-02T03:04:05"),
    "HackRF-868_300MHz-2_400MSps-2MHz.complex16u": ("cu8", 2.4e6, 868.3e6, None),
    "a.complex32s": ("cs16", None, None, None),
    "a.complex": ("cf32", None, None, None),
    "2023-08-05_08-02-00_16000000SPS_2274000000Hz.s8": ("cs8", 16e6, 2274e6, "2023-08-05T08:02:00Z"),
    "19-Jan-2020 175024.012 162.550MHz.wav": (None, None, 162.55e6, None),
    "capture_2012_07_26_4Msps_4ms.dat": (None, 4e6, None, None),
    "gqrx_20230806_151838_428000000_200000_fc_part2.raw": ("cf32", 200e3, 428e6, "2023-08-06T15:18:38Z"),
    "gqrx_20230806_151838_428000000_200000_fc.s16": (None, 200e3, 428e6, "2023-08-06T15:18:38Z"),
    "gqrx_20230806_151838_428000000_200000_fc_audio.raw": (None, None, 428e6, "2023-08-06T15:18:38Z"),
    "AirSpy_20240309_130001Z_100000kHz_IQ.wav": (None, None, 100e6, "2024-03-09T13:00:01"),
    "rec0_2024-03-09T12_00_00_250.wav": (None, None, None, "2024-03-09T12:00:00.25Z"),
    "sigdigger_20240309_120000Z_250000_433920000_float32_iq.raw": ("cf32", 250e3, 433.92e6, "2024-03-09T12:00:00Z"),
    "sigdigger_2000000_1090000000_float32_iq.raw": ("cf32", 2e6, 1090e6, None),
    "audio-USB-14074000-44100-0001.wav": (None, 44100, 14.074e6, None),
    "20240309_120000_446800000_County_Site_154.25MHz_7_baseband.wav": (None, None, 446.8e6, "2024-03-09T12:00:00"),
    "RTL-2832_851000000_baseband_20240309_120000.wav": (None, None, 851e6, "2024-03-09T12:00:00"),
    "name-f4.339200e+08-s2.000000e+06-t20240309120000.cfile": ("cf32", 2e6, 433.92e6, "2024-03-09T12:00:00"),
    "a-f1.000000e+08-s2.500000e+05-t20240309120000-0330.cfile": ("cf32", 250e3, 100e6, "2024-03-09T12:00:00-03:30"),
    "BBD_20240309T121530_433920000Hz.C8": ("cs8", None, 433.92e6, "2024-03-09T12:15:30"),
    "BBD_20240309T1215_433920000Hz.C16": ("cs16", None, 433.92e6, None),  # 1:02:15, 1:21:05 or 12:01:05
    "kiwi.example_2024-03-09T12_00_00Z_7100.50_iq.wav": (None, None, 7100500, "2024-03-09T12:00:00Z"),
    "contest_40m_7.074M.wav": (None, None, 7.074e6, None),
    "20m_192k.wav": (None, 192e3, None, None),
    "fm_100M.cu8": ("cu8", None, 100e6, None),
    "gqrx_20231399_999999_428000000_0_fc.raw": ("cf32", None, 428e6, None),
    **dict.fromkeys(
        [
            "dot11n_6.5mbps.dat",
            "modes1.bin",
            "a.iq",
            "a.raw",
            "a.s16",
            "ic705m.bin",
            "2m4.bin",
            "cq_160m.wav",
            "2 m.iq",
        ],
        (None,) * 4,
    ),
}


def check_name(name):
    """No name is an error, and what is found in one can be used."""
    try:
        facts = facts_from_name(name)
    except SdrfftError as error:
        raise AssertionError(name) from error
    assert facts.sample_rate is None or 0 < facts.sample_rate < math.inf
    assert all(value is None or math.isfinite(value) for value in (facts.center_freq, facts.start_time))

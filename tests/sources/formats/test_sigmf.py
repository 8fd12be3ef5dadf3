import json
import lzma
import os

import numpy as np
import pytest
import sigmf

from sdrfft import SdrfftError, SdrfftWarning
from sdrfft.sources.base import Missed, Retune
from tests.sources.recordings import (
    IQ,
    SEGMENTED,
    events,
    metadata,
    opened,
    outline,
    save,
    scaled,
    sigmf_pair,
    tar,
    whole,
    zipped,
)

pytestmark = pytest.mark.filterwarnings("error::sdrfft.SdrfftWarning")
NEW_YEAR = 1704067200
WIDE = [f"{kind}_{order}e" for kind in ["f32", "f64", "i32", "i16", "u32", "u16"] for order in "lb"]


def written_by_the_library(folder, datatype="ci16_le", data=None):
    path = save(folder, "x.sigmf-data", IQ.tobytes() if data is None else data)
    recording = sigmf.SigMFFile(data_file=path, global_info={"core:datatype": datatype, "core:sample_rate": 1e6})
    recording.add_capture(0, {"core:frequency": 915e6, "core:datetime": "2024-01-01T00:00:00.25Z"})
    recording.tofile(folder / "x.sigmf-meta")
    return recording


@pytest.mark.parametrize("datatype", [field + kind for field in "cr" for kind in [*WIDE, "i8", "u8"]])
def test_every_datatype_equals_the_reference_library(tmp_path, datatype):
    kind, bits = datatype[1], int(datatype[2:].split("_")[0])
    dtype = np.dtype(f"{'>' if datatype.endswith('be') else '<'}{kind}{bits // 8}")
    random = np.random.default_rng(3)
    data = random.normal(size=200).astype(dtype).tobytes() if kind == "f" else random.bytes(200 * dtype.itemsize)
    expected = written_by_the_library(tmp_path, datatype, data).read_samples()
    if datatype[1:] == "u8":  # our zero is 127.5
        expected = expected + (1 + 1j if datatype == "cu8" else 1) / 256
    np.testing.assert_allclose(scaled(whole(tmp_path / "x")), expected, rtol=2e-7, atol=2e-7)  # it reads as float32


@pytest.mark.parametrize("name", ["x.sigmf-meta", "x.sigmf-data", "x", "x.", "x.sigmf-", "x.sigmf"])
def test_any_of_its_names(tmp_path, name):
    written_by_the_library(tmp_path)
    info = opened(tmp_path / name).info
    assert (info.sample_rate, info.center_freq, info.start_time, info.length) == (1e6, 915e6, NEW_YEAR + 0.25, 600)
    assert set(info.paths) == {str(tmp_path / "x.sigmf-meta"), str(tmp_path / "x.sigmf-data")}


@pytest.mark.parametrize("suffix", [".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip"])
def test_archives_are_read_in_place(tmp_path, suffix):
    path = tmp_path / f"packed{suffix}"
    written_by_the_library(tmp_path).tofile(path)
    before = sorted(tmp_path.iterdir())
    recording = opened(tmp_path / "packed")
    assert recording.info.center_freq == 915e6
    assert (recording.extent(0, 600) is None) == (suffix != ".sigmf")
    np.testing.assert_array_equal(recording.read(100, 500), IQ[100:])
    assert sorted(tmp_path.iterdir()) == before


def test_captures_become_retunes_and_gaps(tmp_path):
    assert outline(events(sigmf_pair(tmp_path, metadata(SEGMENTED)))) == [
        200,
        Retune(101e6, 1000, NEW_YEAR + 0.2),
        300,
        Missed(50),
        Retune(101e6, 1000, pytest.approx(NEW_YEAR + 0.55, abs=1e-6)),
        100,
    ]


def test_only_a_change_breaks_the_stream(tmp_path):
    times = {0: "00.000", 100: "00.100", 200: "09.000"}
    captures = [{"core:sample_start": at, "core:datetime": f"2024-01-01T00:00:{times[at]}Z"} for at in (200, 0, 100)]
    assert outline(events(sigmf_pair(tmp_path, metadata(captures)))) == [200, Retune(None, 1000, NEW_YEAR + 9), 400]


def test_the_centre_flag_overrides_every_capture(tmp_path):
    with pytest.warns(SdrfftWarning, match="changes frequency"):
        segments = opened(sigmf_pair(tmp_path, metadata(SEGMENTED)), center_freq=5.0).segments
    assert [(segment.start, segment.center_freq) for segment in segments] == [(0, 5), (200, 5), (500, 5)]


@pytest.mark.parametrize("first", [0, 7000])
def test_indices_with_or_without_the_offset(tmp_path, first):
    captures = [{"core:sample_start": first + at, "core:frequency": at} for at in (0, 100)]
    assert [s.start for s in opened(sigmf_pair(tmp_path, metadata(captures, offset=7000))).segments] == [0, 100]


def test_captures_past_the_end_are_warned_of(tmp_path):
    with pytest.warns(SdrfftWarning, match="1 of its captures begin past"):
        assert len(opened(sigmf_pair(tmp_path, metadata(SEGMENTED), IQ[:300].tobytes())).segments) == 2


def test_headers_and_trailers_in_a_dataset_of_another_name(tmp_path):
    captures = [{"core:sample_start": 0, "core:header_bytes": 5}, {"core:sample_start": 500, "core:header_bytes": 3}]
    save(tmp_path, "x.dat", b"HEAD1" + IQ[:500].tobytes() + b"HD2" + IQ[500:].tobytes() + b"END")
    save(tmp_path, "x.sigmf-meta", metadata(captures, dataset="x.dat", trailing_bytes=3))
    for name in ["x.sigmf-meta", "x.dat"]:
        np.testing.assert_array_equal(whole(tmp_path / name), IQ)


@pytest.mark.parametrize("meta", [metadata(), b"{broken"], ids=["of another file", "broken"])
def test_metadata_that_does_not_name_a_file_leaves_it_alone(tmp_path, meta):
    sigmf_pair(tmp_path, meta)
    assert whole(save(tmp_path, "x.cu8", b"ab")).tolist() == [[97, 98]]


def test_channels(tmp_path):
    path = sigmf_pair(tmp_path, metadata(num_channels=3))
    np.testing.assert_array_equal(whole(path, channel=2), IQ[2::3])
    assert opened(path, channel=2).extent(0, 10) is None


@pytest.mark.parametrize(("datatype", "rx_bits"), [("ci32_le", 24), ("ci32_le", 16), ("ci16_le", 24)])
def test_as_sdrangel_writes_it(tmp_path, datatype, rx_bits):
    captures = [
        {"core:frequency": 1e6, "core:length": 250, "sdrangel:sample_rate": 1000},
        {"core:frequency": 1e6, "core:length": 350, "sdrangel:sample_rate": 2000},
    ]
    meta = metadata(captures, version="0.0.2", datatype=datatype, sdrangel__rx_bits=rx_bits)
    recording = opened(sigmf_pair(tmp_path, meta, (IQ.astype("<i4") * 256 if "32" in datatype else IQ).tobytes()))
    assert [(segment.start, segment.sample_rate) for segment in recording.segments] == [(0, 1000), (250, 2000)]
    np.testing.assert_array_equal(scaled(recording.read(0, 600), recording.info.bits), scaled(IQ))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_any_encoding(tmp_path, encoding):
    text = json.dumps(json.loads(metadata(author='Zoë "[[" \\')), ensure_ascii=False, indent=1).replace("\n", "\r\n")
    assert opened(sigmf_pair(tmp_path, text.encode(encoding))).info.sample_rate == 1000


@pytest.mark.parametrize(
    "meta",
    [
        metadata([], frequency=7e6),
        metadata(None, frequency="7000000", datatype="CI16"),
        metadata({"core:frequency": "7e6"}, sample_rate="1000.0"),
        metadata([{"frequency": 7e6, "core:sample_start": 0.0, "core:datetime": None}], num_channels="1"),
        metadata([{"core:frequency": 7e6, "core:sample_rate": 1000}], sample_rate=None, dataset="renamed.sigmf-data"),
    ],
    ids=["no captures", "strings", "a bare capture", "no prefix", "stale dataset"],
)
def test_metadata_that_bends_the_schema(tmp_path, meta):
    info = opened(sigmf_pair(tmp_path, meta)).info
    assert (info.sample_rate, info.center_freq, info.length) == (1000, 7e6, 600)


@pytest.mark.parametrize("text", ["2024-01-01T00:00:00.000000001Z", "2024-01-01 00:00:00", "2024-01-01T01:00:00+01:00"])
def test_times(tmp_path, text):
    assert opened(sigmf_pair(tmp_path, metadata([{"core:datetime": text}]))).info.start_time == NEW_YEAR


def test_a_time_that_cannot_be_read_is_not_guessed(tmp_path):
    captures = [{"core:sample_start": start, "core:datetime": "01/02/2024"} for start in range(9)]
    with pytest.warns(SdrfftWarning, match="core:datetime is ignored") as warnings:
        assert opened(sigmf_pair(tmp_path, metadata(captures))).info.start_time is None
    assert len(warnings) == 1


def test_the_name_fills_in_what_the_metadata_lacks(tmp_path):
    assert opened(sigmf_pair(tmp_path, metadata(sample_rate=None), name="x_48k")).info.sample_rate == 48000


@pytest.mark.parametrize(
    ("meta", "message"),
    [
        (b'{"global": {},\n}', "not valid JSON.*line 2"),
        ('{"global": {"core:author": "表示"}}'.encode("cp932"), "not UTF-8"),
        (b"[]", "not SigMF metadata"),
        (metadata(datatype="cf128"), "'cf128', is unknown; give --format"),
        (metadata(datatype=None), "no core:datatype; give --format"),
        (metadata(sample_rate=-1), "core:sample_rate is -1"),
        (metadata(sample_rate=float("nan")), "core:sample_rate is NaN"),
        (metadata(sample_rate="2,4"), "make it a number"),
        (metadata([{"core:sample_start": 1.5}]), "a whole number"),
        (metadata([{}, {}]), "add core:sample_start"),
        (metadata(num_channels=10**9), "the limit is 1,024"),
    ],
    ids=range(11),
)
def test_refusals(tmp_path, meta, message):
    with pytest.raises(SdrfftError, match=message):
        opened(sigmf_pair(tmp_path, meta))


def test_half_a_pair(tmp_path):
    with pytest.raises(SdrfftError, match=r"put a\.sigmf-data in the same folder"):
        opened(save(tmp_path, "a.sigmf-meta", metadata()))
    with pytest.raises(SdrfftError, match=r"put b\.sigmf-meta in the same folder, or give --format"):
        opened(save(tmp_path, "b.sigmf-data", IQ.tobytes()))
    np.testing.assert_array_equal(whole(tmp_path / "b.sigmf-data", format="cs16"), IQ)


@pytest.mark.parametrize("name", ["../secret", "ABSOLUTE", "..\\secret", "C:secret", "..", "a/../../secret", "link"])
def test_a_dataset_cannot_be_outside_its_folder(tmp_path, name):
    secret = save(tmp_path, "secret", IQ.tobytes())
    (folder := tmp_path / "inner").mkdir()
    os.symlink(secret, folder / "link")
    meta = metadata(dataset=name.replace("ABSOLUTE", str(secret)))
    with pytest.raises(SdrfftError, match="outside its folder"):
        opened(sigmf_pair(folder, meta))
    with pytest.raises(SdrfftError, match=r"outside its folder|links are not followed"):
        opened(save(folder, "x.sigmf", tar({"x.sigmf-meta": meta, "link": str(secret)})))


GOOD = {"x/x.sigmf-meta": metadata(), "x/x.sigmf-data": IQ.tobytes()}


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (tar({f"../{name}": content for name, content in GOOD.items()}), "outside its folder"),
        (tar({f"/{name}": content for name, content in GOOD.items()}), "outside its folder"),
        (tar(GOOD | {"x/x.sigmf-data": "../secret"}), "links are not followed"),
        (tar(GOOD | {"y/y.sigmf-meta": metadata()}), "holds 2 SigMF recordings"),
        (tar(GOOD)[:2000], "damaged or cut short"),
        (lzma.compress(tar(GOOD))[:900], "damaged or cut short"),
        (IQ.tobytes(), "damaged"),
        (
            zipped({f"é{name}": content for name, content in GOOD.items()}).replace("é".encode(), b"\xff\xff", 1),
            "damaged",
        ),
    ],
    ids=["climbs", "absolute", "link", "two", "cut", "cut xz", "no archive", "a name that is not UTF-8"],
)
def test_archives_that_are_refused(tmp_path, data, message):
    with pytest.raises(SdrfftError, match=message):
        opened(save(tmp_path, "x.sigmf", data))


def test_an_archive_from_macos(tmp_path):
    np.testing.assert_array_equal(whole(save(tmp_path, "x.sigmf", tar({"x/._x.sigmf-meta": b"\0\5"} | GOOD))), IQ)


@pytest.mark.parametrize(
    ("fields", "capture", "bits"),
    [({"recorder": "SDRangel"}, {}, 24), ({}, {"sdrangel:sample_rate": 1000}, 24), ({"recorder": "other"}, {}, None)],
)
def test_sdrangel_is_known_without_its_rx_bits(tmp_path, fields, capture, bits):
    assert opened(sigmf_pair(tmp_path, metadata([capture], datatype="ci32_le", **fields))).info.bits == bits


def test_the_start_time_moves_every_later_time(tmp_path):
    captures = [
        {"sample_start": 0, "datetime": "2001-01-01T00:00:00Z"},
        {"sample_start": 9, "datetime": "2001-01-01T00:01:00Z"},
    ]
    recording = opened(sigmf_pair(tmp_path, metadata(captures)), start_time=1.7e9)
    assert [segment.time for segment in recording.segments] == [1.7e9, 1.7e9 + 60]
    assert recording.info.origins["start_time"] == "--start-time"

"""Past a parser's limits comes a quick refusal, and below them no bytes can do worse than be refused."""

import contextlib
import gzip
import os
import random
import tarfile

import pytest

from sdrfft import SdrfftError
from sdrfft.sources.formats import riff, sigmf_meta
from tests.sources.recordings import (
    NAMES,
    SEEDS,
    check_consistent,
    check_name,
    chunk,
    fmt,
    metadata,
    opened,
    save,
    sigmf_pair,
    tar,
    wav,
)
from tests.support import cli

resource = pytest.importorskip("resource")


def sparse(path, size):
    os.truncate(path, size)
    return path


def long_tar_header():
    member = tarfile.TarInfo("name")
    member.type, member.size = tarfile.GNUTYPE_LONGNAME, 2**32
    return member.tobuf(tarfile.GNU_FORMAT)


def uneven(count):
    return b"".join(chunk(b"data", bytes(256 + 4 * (index % 2))) for index in range(count))


# How to make the file, and what the refusal says.
EXCESSES = {
    "tiny chunks": (lambda at: save(at, "x.wav", wav(fmt(), chunk(b"JUNK", b"") * 2_000_000)), "uneven chunks"),
    "uneven chunks": (lambda at: save(at, "x.wav", wav(fmt(), uneven(riff.MAX_RUNS + 9))), "uneven chunks"),
    "a huge header": (lambda at: sparse(save(at, "x.wav", wav(chunk(b"fmt ", b"", 2**32 - 2))), 2**32), "coding 0x0"),
    "huge metadata": (lambda at: sparse(sigmf_pair(at, metadata()), 2**32), "more than 64 MiB"),
    "deep metadata": (lambda at: sigmf_pair(at, b"[" * 1_000_000), "more than 100 deep"),
    "many values": (lambda at: sigmf_pair(at, b"[" + b"{}," * 10_000_000), "more than 4,000,000 values"),
    "many captures": (lambda at: sigmf_pair(at, metadata([{}] * 100_001)), "more than 100,000 captures"),
    "a long member name": (
        lambda at: sparse(save(at, "x.sigmf", long_tar_header()), 2**33),
        "1 MiB of archive headers",
    ),
    "many members": (lambda at: save(at, "x.sigmf.gz", gzip.compress(tar({"a": b""})[:512] * 9999)), "archive headers"),
    "a huge .npy header": (lambda at: sparse(save(at, "x.npy", b"\x93NUMPY\2\0\xff\xff\xff\xff"), 2**32), "10,000"),
}


def cap():
    resource.setrlimit(resource.RLIMIT_DATA, (500 << 20, 500 << 20))
    resource.setrlimit(resource.RLIMIT_CPU, (10, 10))


@pytest.mark.parametrize("excess", EXCESSES)
def test_an_excess_is_refused_within_500_mb_and_10_seconds(tmp_path, excess):
    make, message = EXCESSES[excess]
    path = make(tmp_path)
    result = cli("info", path, preexec_fn=cap, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"})
    path.unlink()
    assert (result.returncode, result.stderr.count("\n")) == (1, 1), result.stderr
    assert message in result.stderr


def test_files_at_the_limits_open(tmp_path):
    count = sigmf_meta.MAX_CAPTURES
    captures = [{"core:sample_start": index, "core:frequency": index} for index in range(count)]
    nested = []
    for _ in range(sigmf_meta.MAX_DEPTH - 3):
        nested = [nested]
    assert len(opened(sigmf_pair(tmp_path, metadata(captures, notes=nested), bytes(4 * count))).segments) == count
    assert opened(save(tmp_path, "x.wav", wav(fmt(), uneven(riff.MAX_RUNS)))).length == riff.MAX_RUNS * 64.5


def spoiled(data, chance):
    data = bytearray(data)
    for _ in range(chance.randint(1, 3)):
        at = chance.randrange(len(data) + 1)
        patch = chance.choice([chance.randbytes(1), b"\0\0", b"\xff\xff\xff\xff", b"-", b"9", b"0", b"e9", b""])
        data[at : at + chance.choice([len(patch)] * 4 + [0, 4, len(data)])] = patch
    return bytes(data)


@pytest.mark.filterwarnings("ignore::sdrfft.SdrfftWarning")
@pytest.mark.parametrize("suffix", SEEDS)
def test_a_spoiled_file_is_refused_or_read_whole(tmp_path, suffix):
    chance, read = random.Random(suffix), 0
    for seed in SEEDS[suffix]:
        check_consistent(tmp_path, suffix, seed)
        for _ in range(150):
            with contextlib.suppress(SdrfftError):
                check_consistent(tmp_path, suffix, spoiled(seed, chance))
                read += 1
    assert read > 20


@pytest.mark.filterwarnings("ignore::sdrfft.SdrfftWarning")
def test_any_value_in_any_sigmf_field_is_refused_or_read_whole(tmp_path):
    chance, read = random.Random(5), 0
    values = [0, 1, 3, 100, 599, -1, 0.5, 1e-300, 1e308, 2**63, 10**400, True, None, "", "7", "\ud800\n", "\0", [], {}]
    values += ["0001-01-01T00:00:00+23:00", "9999-12-31T23:59:59Z", "2024-01-01T00:00:00Z", "ru8", float("inf")]
    shared = ["sample_rate", "frequency", "datetime"]
    header = [*shared, "datatype", "dataset", "offset", "num_channels", "trailing_bytes"]
    capture = [*shared, "sample_start", "length", "global_index", "header_bytes"]

    def some(keys):
        return {key: chance.choice(values) for key in chance.sample(keys, chance.randint(0, 2))}

    for _ in range(1500):
        captures = [{"sample_start": start} | some(capture) for start in (0, 100)]
        with contextlib.suppress(SdrfftError):
            check_consistent(tmp_path, ".sigmf-meta", metadata(captures, **some(header)))
            read += 1
    assert read > 100


def test_a_spoiled_name_is_no_error():
    chance = random.Random(4)
    for name in [*NAMES] * 100:
        check_name(os.fsdecode(spoiled(name.encode(), chance)))

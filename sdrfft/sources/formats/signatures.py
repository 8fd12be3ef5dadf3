"""How files begin: the containers that we read, and the files that people mistake for samples.

Samples can begin with any bytes. So a signature's few bytes of magic are only a hint, which the file's extension must
bear out, and its proof is enough of the header that no recording has it by chance.
"""

import re
import zlib
from collections.abc import Callable
from typing import NamedTuple

from ..._errors import warn

HEAD_BYTES = 4096  # enough for every proof
_LEAST_TEXT = 32  # bytes
_ONE_LINE = r'[]{[ ]+"[\w:]+" *:|[ \[(]*([-+]?\d[-+.\dEeij]*[]()[,; \t]+){16}'  # JSON, or a row of numbers


class Signature(NamedTuple):
    name: str
    magic: bytes  # a pattern
    proof: bytes | Callable[[bytes], object] = b""  # a pattern for what follows the magic, or a test of the whole head
    extensions: str = ""  # a pattern
    module: str = ""  # that reads it
    cure: str = ""  # where none does

    def hinted(self, head: bytes) -> bool:
        return bool(re.match(self.magic, head, re.DOTALL))

    def proved(self, head: bytes) -> bool:
        proof = self.proof
        return self.hinted(head) and bool(proof(head) if callable(proof) else re.match(self.magic + proof, head, re.S))

    def named(self, path: str) -> bool:
        return bool(self.extensions and re.search(rf"\.({self.extensions})$", path, re.IGNORECASE))


def decode_text(data: bytes) -> str:
    """Text in UTF-8, or in the UTF-16 that Windows writes. Other code pages keep their ASCII."""
    return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace")


def _never(head: bytes) -> bool:
    return False


def _inflates(head: bytes) -> bool:
    inflater = zlib.decompressobj(wbits=31)
    try:
        return len(inflater.decompress(head, 1 << 16)) > 256 or inflater.eof
    except zlib.error:
        return False


def _has_sdriq_checksum(head: bytes) -> bool:
    return head[28:32] == zlib.crc32(head[:28]).to_bytes(4, "little") and head[20:24] in (b"\x10\0\0\0", b"\x18\0\0\0")


def _is_text(head: bytes) -> bool:
    """Quiet 8-bit samples can all be letters, so text must also have lines, or be JSON or numbers."""
    text = decode_text(head).rstrip("\x1a")
    return bool(
        len(head) >= _LEAST_TEXT
        and not re.search(r"[\0-\x08\x0b\x0e-\x1f\x7f]", text)
        and len(text.encode("ascii", "ignore")) > 0.9 * len(text)
        and (head[4:] != head[:-4] or re.match(r"0\W0\n", text))  # and not be one sample, over and over
        and (re.search(r"[\r\n]", text) or re.match(_ONE_LINE, text))
    )


_UNPACK = "unpack it first, to raw samples or a WAV file"
_TO_WAV = "convert it to WAV first, as with  ffmpeg -i FILE x.wav"
_SAVE = "and save the samples with numpy.save"
_DOWNLOAD = "download the recording itself, by the page's Raw or Download link"
_NO_RECORDING = "name the recording itself"
_ZIP_ENTRY = rb"[\x0a-\x3f].{3}[\0\x08\x09\x0c\x0e\x5d\x63]\0.{16}[\x01-\xff]\0.\0[^\0-\x1f]"

# These can stand under any name, even that of a format which is text itself.
FAILED_DOWNLOADS = [
    Signature("a Git LFS pointer, and not the recording", rb"version https://git-lfs", cure="run  git lfs pull"),
    Signature("a web page (HTML text)", rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype html|html[ >])", cure=_DOWNLOAD),
]
# The first that is proved is taken.
SIGNATURES = [
    Signature("WAV", rb"(RIFF|RIFX|RF64|BW64)", rb"....WAVE", "wav|wave|rf64", "wav"),
    Signature("NPY", rb"\x93NUMPY", b"", "npy", "npy"),
    Signature("MIDAS BLUE", rb"BLUE", rb"(EEEI|IEEE){2}", module="blue"),
    Signature("GNU Radio", rb"[\x07\x09]\x07\x02\0", rb"(?=.{0,140}strt\x0b).{0,140}rx_rate", module="gnuradio_meta"),
    Signature("SDRIQ", b"", _has_sdriq_checksum, module="sdriq"),
    # Archives
    Signature("compressed with gzip", rb"\x1f\x8b", _inflates, "gz|tgz", cure=_UNPACK),
    Signature("compressed with xz", rb"\xfd7zXZ", rb"\0\0", "xz", cure=_UNPACK),
    Signature("compressed with bzip2", rb"BZh", rb"[1-9]1AY&SY", "bz2", cure=_UNPACK),
    Signature("compressed with zstd", rb"\x28\xb5\x2f\xfd", _never, "zst|zstd", cure=_UNPACK),
    Signature("compressed with lz4", rb"\x04\x22\x4d\x18", _never, "lz4", cure=_UNPACK),
    Signature("a NumPy .npz archive", rb"PK", rb"\x03\x04.{26}[ -~]+\.npy", "npz", cure=f"numpy.load it, {_SAVE}"),
    Signature("a compressed zip archive", rb"PK", rb"\x03\x04" + _ZIP_ENTRY, "zip", cure=_UNPACK),
    Signature("a compressed 7-Zip archive", rb"7z", rb"\xbc\xaf\x27\x1c", "7z", cure=_UNPACK),
    Signature("a compressed RAR archive", rb"Rar!", rb"\x1a\x07", "rar", cure=_UNPACK),
    Signature("a tar archive", rb".{257}ustar", rb"[\0 ]", cure="unpack it first; if it holds SigMF, name it x.sigmf"),
    # Audio
    Signature("encoded as FLAC", rb"fLaC", rb"[\0\x80]\0\0\x22", "flac", cure=_TO_WAV),
    Signature("encoded as Ogg", rb"OggS", rb"\0\x02\0{8}.{4}\0{4}", "ogg|oga|opus", cure=_TO_WAV),
    Signature("encoded as MP3", rb"ID3", rb"[\x02-\x04]\0.[\0-\x7f]{4}[A-Z][A-Z\d]{2}", "mp3", cure=_TO_WAV),
    Signature("encoded as MP3 or AAC", rb"\xff[\xe0-\xff]", rb".{11,36}(Xing|Info)\0\0\0", "mp3|aac", cure=_TO_WAV),
    Signature("encoded as MP4", rb"\0\0\0.ftyp", cure=_TO_WAV),
    Signature("encoded as Wave64", rb"riff", rb"\x2e\x91\xcf\x11", "w64", cure=_TO_WAV),
    Signature("encoded as AIFF", rb"FORM", rb"....AIF[FC]", "aiff?|aifc", cure=_TO_WAV),
    Signature("encoded as CAF", rb"caff", rb"\0\x01\0\0desc", "caf", cure=_TO_WAV),
    Signature("encoded as AU", rb"\.snd", rb"\0\0.[\x18-\xff].{4}\0\0\0[\x01-\x1b]", "au|snd", cure=_TO_WAV),
    # Other programs' and instruments' containers
    Signature("a SatDump ZIQ file", rb"ZIQ", rb"_[\0\x01][\x08\x10\x20]", "ziq", cure="have SatDump convert it"),
    Signature("a MATLAB file", rb"MATLAB \d", cure=f"read it with scipy.io.loadmat or h5py, {_SAVE}"),
    Signature("an HDF5 file", rb"\x89HDF", rb"\r\n\x1a\n", cure=f"read it with h5py or digital_rf, {_SAVE}"),
    Signature("a TDMS file", rb"TDSm", rb"....[\x68\x69]\x12\0\0", "tdms", cure=f"read it with npTDMS, {_SAVE}"),
    Signature("a FITS file", rb"SIMPLE  =", cure=f"read it with astropy, {_SAVE}"),
    Signature("a Rohde & Schwarz waveform", rb"\{TYPE: ?SMU-", cure=f"read it with RsWaveform, {_SAVE}"),
    Signature("a Tektronix RSA file", rb"(RSASIQHT|Tektronix RSA)", cure="export its IQ as a raw or .siqd file"),
    Signature("a Python pickle", rb"\x80[\x02-\x05]", rb".{0,200}numpy\._?core", "pkl", cure=f"load it, {_SAVE}"),
    Signature(
        "a packet capture",
        rb"(\xd4\xc3\xb2\xa1|\x4d\x3c\xb2\xa1|\xa1\xb2\xc3\xd4|\n\r\r\n)",
        rb"(\x02\0\x04\0|\0\x02\0\x04|....\x4d\x3c\x2b\x1a|....\x1a\x2b\x3c\x4d)",
        "pcap|pcapng",
        cure="save the packets' samples, without their headers, to a raw file",
    ),
    # What is named or downloaded in a recording's place
    Signature("a PNG picture", rb"\x89PNG", rb"\r\n\x1a\n", "png", cure=_NO_RECORDING),
    Signature("a JPEG picture", rb"\xff\xd8", rb"\xff...(JFIF|Exif)", "jpe?g", cure=_NO_RECORDING),
    Signature("a PDF document", rb"%PDF-\d\.", cure=_NO_RECORDING),
    Signature("a macOS resource file", rb"\0\x05\x16\x07", rb"\0\x02\0\0", cure="leave out the ._ of its name"),
    *FAILED_DOWNLOADS,
    Signature("XML text", rb"(\xef\xbb\xbf)?\s*<\?xml ", cure="name the file of samples that it describes"),
    Signature("text", b"", _is_text, cure=f"name the samples' own file, or read these with numpy.loadtxt {_SAVE}"),
]  # fmt: skip


def identify(head: bytes, path: str = "") -> Signature | None:
    """What the file surely is, by its first `HEAD_BYTES` and its name. None means raw samples."""
    sure = (s for s in SIGNATURES if s.proved(head) or (not s.module and s.hinted(head) and s.named(path)))
    return next(sure, None)


def warn_if_suspect(name: str, head: bytes) -> None:
    """Of a kind that nothing can prove, but whose magic these bytes have. One recording in 2^31 has one by chance."""
    for kind in SIGNATURES:
        if kind.proof is _never and kind.hinted(head):
            warn(f"{name} begins like a file {kind.name}: if it is one, {kind.cure}")

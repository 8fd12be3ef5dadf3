"""What the fuzz targets share. A target is a script that ends:

    if __name__ == "__main__":
        harness.fuzz(check, seeds)

`check(data)` feeds bytes to a parser and asserts what must hold. A refusal (`SdrfftError`) is a pass, and any other
exception is a finding. Import `harness` before sdrfft, whose modules it instruments as they load. libFuzzer's flags
apply:  python tests/fuzz/fuzz_wav.py -max_total_time=60
"""

import contextlib
import sys
import tempfile
import warnings
from pathlib import Path

import atheris

sys.path.insert(0, str(Path(__file__).parents[2]))  # for the helpers in `tests`
atheris.instrument_imports(include=["sdrfft"]).__enter__()  # left on: sdrfft imports many modules on first use

from sdrfft._errors import SdrfftError, SdrfftWarning  # noqa: E402

# libFuzzer ends the process without Python's clean-up, so its files go where `build` is cleaned.
FINDINGS = Path(__file__).parents[2] / "build" / "fuzz"


def scratch():
    """A new, empty folder for the files of this target."""
    FINDINGS.mkdir(parents=True, exist_ok=True)
    return Path(tempfile.mkdtemp(prefix=f"{Path(sys.argv[0]).stem}-", dir=FINDINGS))


def fuzz(check, seeds=()):
    """Mutate the seeds (bytes) until time is up. An input that fails is saved in build/fuzz."""
    corpus = scratch()
    for index, seed in enumerate(seeds):
        (corpus / f"seed-{index}").write_bytes(seed)

    def run(data):
        with contextlib.suppress(SdrfftError):
            check(data)

    warnings.simplefilter("ignore", SdrfftWarning)
    limits = ["-timeout=10", "-rss_limit_mb=1024", f"-artifact_prefix={FINDINGS}/"]
    replay = any(not argument.startswith("-") for argument in sys.argv[1:])
    atheris.Setup([sys.argv[0], *limits, *sys.argv[1:], *([] if replay else [str(corpus)])], run)
    atheris.Fuzz()

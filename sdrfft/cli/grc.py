"""sdrfft grc: the block definitions for GNU Radio Companion."""

import argparse
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

from .._errors import SdrfftError, printable, warn

DEFINITIONS = Path(__file__).parents[1] / "gnuradio"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("action", choices=["install", "uninstall"], help="add the blocks to Companion, or remove them")
    parser.add_argument("--dir", type=Path, help="another folder than Companion's own; name it in GRC_BLOCKS_PATH")


def execute(args: argparse.Namespace) -> int:
    for folder in [args.dir] if args.dir else _companion_folders():
        for definition in sorted(DEFINITIONS.glob("*.block.yml")):
            target = folder / definition.name
            try:
                if args.action == "install":
                    folder.mkdir(parents=True, exist_ok=True)
                    target.write_bytes(definition.read_bytes())
                    print(f"Installed {printable(target)}")
                elif target.exists() and not target.samefile(definition):
                    target.unlink()
                    print(f"Removed {printable(target)}")
            except OSError as error:
                raise SdrfftError(
                    f"cannot {args.action} {target} ({error.strerror}): name a folder with --dir"
                ) from None
    if args.action == "install":
        _advise()
    return 0


def _companion_folders() -> list[Path]:
    """Later releases of GNU Radio keep their state in a new place, and read the old one where that is missing."""
    if chosen := os.environ.get("GRC_HIER_PATH"):
        return [Path(chosen)]
    old = Path.home() / ".grc_gnuradio"
    new = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state") / "gnuradio"
    return [folder for folder in (new, old) if folder.is_dir()] or [old]


def _advise() -> None:
    """Companion runs flowgraphs with its own Python, which must import both GNU Radio and sdrfft."""
    companion = shutil.which("gnuradio-companion")
    # In a process of its own, since a NumPy that GNU Radio was not built for can crash the import.
    probe = subprocess.run([sys.executable, "-c", "from gnuradio import gr"], capture_output=True, text=True)
    if not probe.returncode:
        start = shlex.join([sys.executable, companion or "gnuradio-companion"])
        print(f"The blocks are under [sdrfft]. So that flowgraphs can import sdrfft, start Companion with:  {start}")
        return
    python = _interpreter(companion) if companion else "/usr/bin/python3"
    if "numpy" in probe.stderr.lower():
        cause = "GNU Radio does not work with this Python's NumPy"
    else:
        cause = "this Python cannot import GNU Radio"
    first = "" if companion else "install GNU Radio (on Debian: apt install gnuradio), then "
    warn(
        f"{cause}, so it cannot run flowgraphs: {first}run  "
        f"{python} -m venv --system-site-packages ~/gr-venv && ~/gr-venv/bin/pip install PACKAGE  "
        "with the wheel or the folder that you installed sdrfft from, "
        f"and start Companion with  ~/gr-venv/bin/python {companion or '/usr/bin/gnuradio-companion'}"
    )


def _interpreter(script: str) -> str:
    with open(script, "rb") as file:
        line = file.readline(200).decode(errors="replace")
    return line[2:].strip() if line.startswith("#!") and "python" in line else "python3"

"""How the kernels are compiled, with GCC or Clang. The build and the cross-compiled tests both read this."""

import os
import subprocess

# `SDRFFT_WITHOUT=avx512`, or `"avx512 avx2"`, leaves those kernels out, for a shorter build.
WITHOUT = {"avx512", "avx2"} & set(os.environ.get("SDRFFT_WITHOUT", "").split())
COMMON = ("program.c", "units.c", "team/team.c", "tracker/tracker.c")
# Fused multiply-adds that the compiler chose would change the float sums that choose the precision.
FLAGS = [
    *("-O3", "-g0", "-std=gnu11", "-ffp-contract=off", "-fwrapv", "-fno-strict-aliasing"),
    *("-fno-math-errno", "-fno-trapping-math", "-fvisibility=hidden", "-Wno-psabi"),
    *(f"-DWITHOUT_{name.upper()}" for name in sorted(WITHOUT)),
]
_AVX512 = ["-mavx512f", "-mavx512bw", "-mavx512dq", "-mavx512vl", "-mfma", "-mprefer-vector-width=512"]
_SCHEDULING = ["-fschedule-insns", "-fsched-pressure"]  # GCC's. They speed the 24-bit loops up, and slow the others


def _accepted(compiler: str, flags: list[str]) -> list[str]:
    command = [compiler, "-Werror", *flags, "-E", "-x", "c", os.devnull]
    try:
        return [] if subprocess.run(command, capture_output=True).returncode else flags
    except OSError:
        return []


def units(machine: str, compiler: str) -> dict[str, tuple[str, list[str]]]:
    """The source and the flags of each unit, by the symbol that it defines. `units.c` and `zoom/` list the same."""
    variants: dict[str, list[str]] = {"portable": []}
    if machine.endswith("x86_64"):
        variants |= {"avx2": ["-mavx2", "-mfma"], "avx512": _AVX512}
        variants |= {"avx512_vnni": [*_AVX512, "-mavx512vnni", "-mavx512vbmi"]}
    elif machine.endswith(("aarch64", "arm64")):
        variants |= {"neon": []}
    variants = {name: flags for name, flags in variants.items() if name.partition("_")[0] not in WITHOUT}
    scheduling = _accepted(compiler, _SCHEDULING)
    # NEON is AArch64's baseline, and a CPU with AVX-512 takes the zoom's AVX2 unit.
    zooms = {
        f"zoom_{name}": ("zoom/unit.c", [*FLAGS, *variants[name], f"-DUNIT=zoom_{name}"])
        for name in ("portable", "avx2")
        if name in variants
    }
    return zooms | {
        f"{name}_{precision}": (
            "fma/unit.c" if precision == 24 else "bpe/unit.c",
            [
                *FLAGS,
                *flags,
                *(scheduling if precision == 24 and name != "portable" else ()),
                f'-DISA_HEADER="isa_{name.partition("_")[0]}.h"',
                *(f'-DNAME="{name}"', f"-DPRECISION={precision}", f"-DUNIT={name}_{precision}"),
            ],
        )
        for name, flags in variants.items()
        for precision in (16, 24, 32)
        if name != "avx512_vnni" or precision == 16
    }

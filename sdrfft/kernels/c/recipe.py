"""How the kernels are compiled, with GCC or Clang. The build and the cross-compiled tests both read this."""

COMMON = ("program.c", "rows.c", "units.c")
# Fused multiply-adds would change the float sums that choose the precision.
FLAGS = [
    *("-O3", "-g0", "-std=gnu11", "-ffp-contract=off", "-fwrapv", "-fno-strict-aliasing"),
    *("-fno-math-errno", "-fno-trapping-math", "-fvisibility=hidden", "-Wno-psabi"),
]
_AVX512 = ["-mavx512f", "-mavx512bw", "-mavx512dq", "-mavx512vl", "-mfma", "-mprefer-vector-width=512"]


def units(machine: str) -> dict[str, list[str]]:
    """The flags for each compilation of `unit.c`, by the symbol that it defines. `units.c` lists the same."""
    variants: dict[str, list[str]] = {"portable": []}
    if machine.endswith("x86_64"):
        variants |= {"avx2": ["-mavx2", "-mfma"], "avx512": _AVX512}
        variants |= {"avx512_vnni": [*_AVX512, "-mavx512vnni", "-mavx512vbmi"]}
    elif machine.endswith(("aarch64", "arm64")):
        variants |= {"neon": []}
    return {
        f"{name}_{precision}": [
            *FLAGS,
            *flags,
            f'-DISA_HEADER="isa_{name.partition("_")[0]}.h"',
            *(f'-DNAME="{name}"', f"-DPRECISION={precision}", f"-DUNIT={name}_{precision}"),
        ]
        for name, flags in variants.items()
        for precision in (16, 32)
        if (name, precision) != ("avx512_vnni", 32)
    }

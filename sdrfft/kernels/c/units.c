/* Which units this CPU runs. */
#include "program.h"

extern const Unit portable_16, portable_24, portable_32;
extern const Unit avx512_vnni_16, avx512_16, avx512_24, avx512_32, avx2_16, avx2_24, avx2_32;
extern const Unit neon_16, neon_24, neon_32;

int usable_units(const Unit **units)
{
    int count = 0;
#if defined(__x86_64__)
#define HAS __builtin_cpu_supports
    __builtin_cpu_init();
#ifndef WITHOUT_AVX512
    if (HAS("avx512f") && HAS("avx512bw") && HAS("avx512dq") && HAS("avx512vl")) {
        if (HAS("avx512vnni") && HAS("avx512vbmi"))
            units[count++] = &avx512_vnni_16;
        units[count++] = &avx512_16;
        units[count++] = &avx512_24;
        units[count++] = &avx512_32;
    }
#endif
#ifndef WITHOUT_AVX2
    if (HAS("avx2") && HAS("fma")) {
        units[count++] = &avx2_16;
        units[count++] = &avx2_24;
        units[count++] = &avx2_32;
    }
#endif
#elif defined(__aarch64__)
    units[count++] = &neon_16;
    units[count++] = &neon_24;
    units[count++] = &neon_32;
#endif
    units[count++] = &portable_16;
    units[count++] = &portable_24;
    units[count++] = &portable_32;
    return count;
}

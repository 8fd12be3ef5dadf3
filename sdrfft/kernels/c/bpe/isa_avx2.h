/* AVX2 and FMA. */
#include <immintrin.h>

#define W (128 / PRECISION)
#include "vectors.h"

#define OP1(name, a) ((lanes)_mm256_##name((__m256i)(a)))
#define OP2(name, a, b) ((lanes)_mm256_##name((__m256i)(a), (__m256i)(b)))

#define settle(x) __asm__("" : "+x"(x))

#if PRECISION == 16
#define dot(x, w) OP2(madd_epi16, x, w)
#define magnitude(x) OP1(abs_epi16, x)
#define larger(a, b) OP2(max_epu16, a, b)
#define higher(a, b) OP2(max_epi16, a, b)
#define lower(a, b) OP2(min_epi16, a, b)
#define higher_words(a, b) OP2(max_epi32, a, b)
#define lower_words(a, b) OP2(min_epi32, a, b)
#define scale_parts(x, t) OP2(mulhrs_epi16, x, t)
#define add_scaled(a, b, s) ((reals)_mm256_fmadd_ps((__m256)(b), (__m256)(s), (__m256)(a)))
#define blend(re, im) ((lanes)_mm256_blend_epi16((__m256i)(re), (__m256i)(im), 0xAA))
#define pairs_low(a, b) OP2(unpacklo_epi64, a, b)
#define pairs_high(a, b) OP2(unpackhi_epi64, a, b)
#define repeat(four) ((lanes)_mm256_broadcastsi128_si256((__m128i)(four)))
#define swap_parts(x) OP2(shuffle_epi8, x, 0x01000302 + 0x04040404 * ((lanes){0, 1, 2, 3, 0, 1, 2, 3}))
#else
#define multiply_low(a, b) OP2(mul_epi32, a, b)
#define magnitude(x) OP1(abs_epi32, x)
#define larger(a, b) OP2(max_epu32, a, b)
#define higher(a, b) OP2(max_epi32, a, b)
#define lower(a, b) OP2(min_epi32, a, b)
#define add_scaled(a, b, s) ((reals)_mm256_fmadd_pd((__m256d)(b), (__m256d)(s), (__m256d)(a)))
#define blend(re, im) ((lanes)_mm256_blend_epi32((__m256i)(re), (__m256i)(im), 0xAA))
#define swap_parts(x) ((lanes)_mm256_shuffle_epi32((__m256i)(x), 0xB1))

/* AVX2 cannot convert 64-bit integers. Each half goes into the mantissa of a double, whose offset is taken off. */
#define to_reals to_reals
INLINE reals to_reals(lanes sums)
{
    reals high = (reals)(((ulanes)sums >> 32) ^ 0x4530000080000000),
          low = (reals)blend(sums, (lanes){0} + (0x433LL << 52));
    return high - (0x1p84 + 0x1p63 + 0x1p52) + low;
}
#endif

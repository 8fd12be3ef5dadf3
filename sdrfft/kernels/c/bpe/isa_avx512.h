/* AVX-512 F, BW, DQ and VL; with VNNI and VBMI where the unit is compiled for them. */
#include <immintrin.h>

#define W (256 / PRECISION)
#include "vectors.h"

#define OP1(name, a) ((lanes)_mm512_##name((__m512i)(a)))
#define OP2(name, a, b) ((lanes)_mm512_##name((__m512i)(a), (__m512i)(b)))

#define settle(x) __asm__("" : "+v"(x))

#if PRECISION == 16
#define dot(x, w) OP2(madd_epi16, x, w)
#define magnitude(x) OP1(abs_epi16, x)
#define larger(a, b) OP2(max_epu16, a, b)
#define higher(a, b) OP2(max_epi16, a, b)
#define lower(a, b) OP2(min_epi16, a, b)
#define higher_words(a, b) OP2(max_epi32, a, b)
#define lower_words(a, b) OP2(min_epi32, a, b)
#define scale_parts(x, t) OP2(mulhrs_epi16, x, t)
#define add_scaled(a, b, s) ((reals)_mm512_fmadd_ps((__m512)(b), (__m512)(s), (__m512)(a)))
#define blend(re, im) ((lanes)_mm512_mask_blend_epi16(0xAAAAAAAA, (__m512i)(re), (__m512i)(im)))
#define pairs_low(a, b) OP2(unpacklo_epi64, a, b)
#define pairs_high(a, b) OP2(unpackhi_epi64, a, b)
#define even_fours(a, b) ((lanes)_mm512_shuffle_i32x4((__m512i)(a), (__m512i)(b), 0x88))
#define odd_fours(a, b) ((lanes)_mm512_shuffle_i32x4((__m512i)(a), (__m512i)(b), 0xDD))
#define repeat(four) ((lanes)_mm512_broadcast_i32x4((__m128i)(four)))
#define fold_to_four fold_to_four
INLINE four_words fold_to_four(lanes x)
{
    const __m256i half = _mm256_max_epu16(_mm512_castsi512_si256((__m512i)x), _mm512_extracti64x4_epi64((__m512i)x, 1));
    return (four_words)_mm_max_epu16(_mm256_castsi256_si128(half), _mm256_extracti128_si256(half, 1));
}
#else
#define multiply_low(a, b) OP2(mul_epi32, a, b)
#define magnitude(x) OP1(abs_epi32, x)
#define larger(a, b) OP2(max_epu32, a, b)
#define higher(a, b) OP2(max_epi32, a, b)
#define lower(a, b) OP2(min_epi32, a, b)
#define add_scaled(a, b, s) ((reals)_mm512_fmadd_pd((__m512d)(b), (__m512d)(s), (__m512d)(a)))
#define blend(re, im) ((lanes)_mm512_mask_blend_epi32(0xAAAA, (__m512i)(re), (__m512i)(im)))
#endif

#if PRECISION == 16 && defined(__AVX512VNNI__)
#define dot_add(sum, x, w) ((lanes)_mm512_dpwssd_epi32((__m512i)(sum), (__m512i)(x), (__m512i)(w)))

/* A multishift takes each byte of its result from any bit of the same 64: a shift and a blend in one. On Zen 4 it
 * shares its pipes with the multiplies, so the real part takes a plain shift. */
#define shifter(shift) ((shift) * 0x01010000 + (lanes)_mm512_set1_epi64(0x2820000008000000))
#define pack(re, im, shift, by) \
    ((lanes)_mm512_mask_multishift_epi64_epi8((__m512i)OP2(srlv_epi32, re, shift), 0xCCCCCCCCCCCCCCCC, \
                                              (__m512i)(by), (__m512i)(im)))
#endif

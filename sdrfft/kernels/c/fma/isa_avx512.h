/* AVX-512 F, BW and DQ. */
#include <immintrin.h>

#define W 16
#include "vectors.h"

#define fused(x, w, sum) ((floats)_mm512_fmadd_ps(x, w, sum))
#define keep_in_register(x) __asm__("" : "+v"(x))
#define larger(a, b) ((uints)_mm512_max_epu32((__m512i)(a), (__m512i)(b)))
#define smaller(a, b) ((uints)_mm512_min_epu32((__m512i)(a), (__m512i)(b)))
#define widen_8(from) ((uints)_mm512_cvtepu8_epi32(_mm_loadu_si128((const __m128i *)(from))))
#define widen_16(from) ((uints)_mm512_cvtepu16_epi32(_mm256_loadu_si256((const __m256i *)(from))))
#define lift_bytes(from) ((uints)_mm512_cvtepu8_epi16(_mm256_loadu_si256((const __m256i *)(from))) << 8)
#define squares(x) ((uints)_mm512_madd_epi16((__m512i)(x), (__m512i)(x)))
#define TWO_QUADS(a, b) _mm256_insertf128_ps(_mm256_castps128_ps256(a), b, 1)
#define join_quads(q) \
    ((floats)_mm512_insertf32x8(_mm512_castps256_ps512(TWO_QUADS((q)[0], (q)[1])), TWO_QUADS((q)[2], (q)[3]), 1))

/* AVX2 and FMA. */
#include <immintrin.h>

#define W 8
#include "vectors.h"

#define fused(x, w, sum) ((floats)_mm256_fmadd_ps(x, w, sum))
#define keep_in_register(x) __asm__("" : "+v"(x))
#define larger(a, b) ((uints)_mm256_max_epu32((__m256i)(a), (__m256i)(b)))
#define smaller(a, b) ((uints)_mm256_min_epu32((__m256i)(a), (__m256i)(b)))
#define widen_8(from) ((uints)_mm256_cvtepu8_epi32(_mm_loadl_epi64((const __m128i *)(from))))
#define widen_16(from) ((uints)_mm256_cvtepu16_epi32(_mm_loadu_si128((const __m128i *)(from))))
#define lift_bytes(from) \
    ((uints)_mm256_shuffle_epi8(_mm256_broadcastsi128_si256(_mm_loadu_si128((const __m128i *)(from))), \
                                (__m256i)(0x01800080 + 0x02000200 * (uints){0, 1, 2, 3, 4, 5, 6, 7})))
#define squares(x) ((uints)_mm256_madd_epi16((__m256i)(x), (__m256i)(x)))
#define join_quads(q) ((floats)_mm256_insertf128_ps(_mm256_castps128_ps256((q)[0]), (q)[1], 1))

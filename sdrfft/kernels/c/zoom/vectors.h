/* A vector is whole words, each I and then Q. `LANES` gives a list for vectors of one word, and then for those of two. */
#pragma once

#include <stdint.h>

#define INLINE static inline __attribute__((always_inline))
#define AT(address) (*(words *)(address))
#define ROUNDED(x) ((x) + 0x1.8p52 - 0x1.8p52)

#ifdef __AVX2__
#include <immintrin.h>
enum { WORDS = 2 };
#define LANES(narrow, ...) __VA_ARGS__
#define BOTH(address) _mm256_movedup_pd(AT(address))
#define EXACT_SUM _mm256_fmadd_pd
#define WIDENED(from) \
    _mm256_cvtepi32_pd(_Generic(*(from), int16_t: _mm_cvtepi16_epi32(FOUR(from)), \
                                int8_t: _mm_cvtepi8_epi32(FOUR(from)), default: _mm_cvtepu8_epi32(FOUR(from))))
#define FOUR(from) (sizeof *(from) == 1 ? _mm_cvtsi32_si128(*(const loose_int *)(from)) : _mm_loadl_epi64((void *)(from)))
typedef int32_t loose_int __attribute__((aligned(1)));
#else
enum { WORDS = 1 };
#define LANES(narrow, ...) UNWRAP narrow
#define UNWRAP(...) __VA_ARGS__
#define BOTH(address) (*(address))                    /* a part of each word, in both of its lanes */
#define EXACT_SUM(a, b, c) ((a) * (b) + (c))          /* only where no bit is lost, so that it may be fused */
#define WIDENED(from) ((words){(from)[0], (from)[1]}) /* of integers of 8 or 16 bits */
#endif

typedef double words __attribute__((vector_size(16 * WORDS), aligned(8)));
typedef int64_t indices __attribute__((vector_size(16 * WORDS)));
#ifdef __clang__
#define PICK(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define PICK(a, b, ...) __builtin_shuffle(a, b, (indices){__VA_ARGS__})
#endif

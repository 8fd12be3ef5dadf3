/* A vector is whole words, each I and then Q. `LANES` gives a list for vectors of one word, and then for those of two. */
#pragma once

#include <stdint.h>

#define INLINE static inline __attribute__((always_inline))
#define AT(address) (*(words *)(address))
#define ROUNDER 0x1.8p52 /* a double that this is added to loses its fraction */
#define ROUNDED(x) ((x) + ROUNDER - ROUNDER)

#ifdef __AVX2__
#include <immintrin.h>
enum { WORDS = 2 };
#define LANES(narrow, ...) __VA_ARGS__
#define BOTH(address) _mm256_movedup_pd(AT(address))
#define EXACT_SUM _mm256_fmadd_pd
#define WIDENED(from) \
    _Generic(*(from), double: AT(from), float: _mm256_cvtps_pd(_mm_loadu_ps((const void *)(from))), \
             default: _mm256_cvtepi32_pd(FOUR_INTEGERS(from)))
#define FOUR_INTEGERS(from) \
    _Generic(*(from), uint8_t: _mm_cvtepu8_epi32(_mm_cvtsi32_si128(*(const loose_int *)(from))), \
             int8_t: _mm_cvtepi8_epi32(_mm_cvtsi32_si128(*(const loose_int *)(from))), \
             int16_t: _mm_cvtepi16_epi32(_mm_loadl_epi64((const void *)(from))), \
             default: _mm_loadu_si128((const void *)(from)))
typedef int32_t loose_int __attribute__((aligned(1)));
#else
enum { WORDS = 1 };
#define LANES(narrow, ...) UNWRAP narrow
#define UNWRAP(...) __VA_ARGS__
#define BOTH(address) (*(address))                    /* a part of each word, in both of its lanes */
#define EXACT_SUM(a, b, c) ((a) * (b) + (c))          /* only where no bit is lost, so that it may be fused */
#define WIDENED(from) ((words){(from)[0], (from)[1]}) /* of samples of any type */
#endif

typedef double words __attribute__((vector_size(16 * WORDS), aligned(8)));
typedef int64_t indices __attribute__((vector_size(16 * WORDS)));
#ifdef __clang__
#define PICK(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define PICK(a, b, ...) __builtin_shuffle(a, b, (indices){__VA_ARGS__})
#endif

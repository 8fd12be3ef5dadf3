/* Vector types, for an instruction set that has said how many words W a vector holds. */
#pragma once

#include "../words.h"

#define VECTOR_OF(type) type __attribute__((vector_size(W * sizeof(word))))
typedef VECTOR_OF(word) lanes;
typedef VECTOR_OF(uword) ulanes;
typedef VECTOR_OF(part) parts;
typedef VECTOR_OF(upart) uparts;
typedef VECTOR_OF(real) reals;

/* One value for each of four partials. */
typedef word four_words __attribute__((vector_size(4 * sizeof(word))));
typedef real four_reals __attribute__((vector_size(4 * sizeof(word))));
typedef int32_t four_ints __attribute__((vector_size(16)));
typedef float four_floats __attribute__((vector_size(16)));

#define NOINLINE __attribute__((noinline))
#define LOW_HALF ((word)(upart)-1)
#define WORD_MAX ((word)((uword)-1 >> 1))

/* An instruction set defines what it does better than plain C, under these names. Other headers supply the rest.
 *
 *   dot(x, w)             x.re·w.re + x.im·w.im, in each lane
 *   dot_add(sum, x, w)    sum + dot(x, w)
 *   multiply_low(a, b)    a.re·b.re
 *   shifter(shift)        whatever else `pack` needs, worked out once
 *   pack(re, im, s, by)   the word (re >> s, im >> s), for a shift of at most PRECISION bits
 *   magnitude(x)          each part's absolute value, unsigned
 *   larger(a, b)          the larger of unsigned parts
 *   higher, lower(a, b)   the same of signed parts, and its opposite
 *   higher_words, lower_words(a, b)    the same of whole words
 *   settle(x)             keeps the compiler from putting a sum off, and so holding all its terms at once
 *   fold_to_four(x)       `larger`, over every fourth lane
 *   repeat(four)          four words, over and over
 *   pairs_low, pairs_high, even_fours, odd_fours(a, b)    the shuffles of a transposition
 *   swap_parts(x)         (x.im, x.re)
 *   scale_parts(x, t)     each part times a Q15 or Q31 factor, rounded half up
 *   to_reals(sums)        as floats
 *   add_scaled(a, b, s)   a + b·s, where s is a power of two, so that a fused operation gives the same bits
 */

/* Vector types, for an instruction set that has said how many words W a vector holds. */
#pragma once

#include "words.h"

#define VECTOR_OF(type) type __attribute__((vector_size(W * sizeof(word))))
typedef VECTOR_OF(word) lanes;
typedef VECTOR_OF(uword) ulanes;
typedef VECTOR_OF(part) parts;
typedef VECTOR_OF(upart) uparts;
typedef VECTOR_OF(real) reals;

#define LOW_HALF ((word)(upart)-1)

/* An instruction set defines what it does better than plain C, under these names. `lanes.h` supplies the rest.
 *
 *   dot(x, w)             x.re·w.re + x.im·w.im, in each lane
 *   dot_add(sum, x, w)    sum + dot(x, w)
 *   multiply_low(a, b)    a.re·b.re
 *   shifter(shift)        what `pack` needs to shift each lane by at most PRECISION bits
 *   pack(re, im, by)      the word (re >> shift, im >> shift)
 *   magnitude(x)          each part's absolute value, unsigned
 *   larger(a, b)          the larger of unsigned parts
 *   swap_parts(x)         (x.im, x.re)
 *   scale_parts(x, t)     each part times a Q15 or Q31 factor, rounded half up
 *   to_reals(sums)        as floats
 *   add_scaled(a, b, s)   a + b·s, where s is a power of two, so that a fused operation gives the same bits
 */

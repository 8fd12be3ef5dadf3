/* Operations on vectors of words, in plain C wherever the instruction set has nothing better. See `vectors.h`. */
#pragma once

typedef lanes unaligned_lanes __attribute__((aligned(sizeof(part)), may_alias));
typedef word unaligned_word __attribute__((aligned(sizeof(part)), may_alias));

INLINE lanes load(const void *from) { return *(const unaligned_lanes *)from; }
INLINE void store(void *to, lanes x) { *(unaligned_lanes *)to = x; }
INLINE lanes splat(word value) { return (lanes){0} + value; }
INLINE lanes up(lanes x) { return (lanes)((ulanes)x << PRECISION); }
INLINE lanes down(lanes x) { return (lanes)((ulanes)x >> PRECISION); }
INLINE lanes choose(lanes mask, lanes yes, lanes no) { return (yes & mask) | (no & ~mask); }

/* Fewer than W words, and then zeros. */
static lanes load_some(const word *from, int64_t count)
{
    lanes x = {0};
    memcpy(&x, from, count * sizeof(word));
    return x;
}

#ifndef blend
INLINE lanes blend(lanes re, lanes im) { return (re & LOW_HALF) | (im & ~LOW_HALF); }
#endif
#ifndef multiply_low
INLINE lanes multiply_low(lanes a, lanes b) { return (up(a) >> PRECISION) * (up(b) >> PRECISION); }
#endif

/* add_re and add_im: a sum, plus one part of x times 2^bits. */
#ifdef dot
#define add_re(sum, x, bits) dot_add(sum, x, splat(PAIR(1 << (bits), 0)))
#define add_im(sum, x, bits) dot_add(sum, x, splat(PAIR(0, 1 << (bits))))
#else
INLINE lanes dot(lanes x, lanes w) { return multiply_low(x, w) + multiply_low(down(x), down(w)); }
INLINE lanes add_re(lanes sum, lanes x, int bits) { return sum + multiply_low(x, splat(1 << bits)); }
INLINE lanes add_im(lanes sum, lanes x, int bits) { return add_re(sum, down(x), bits); }
#endif
#ifdef dot_add
#define FUSED_DOT
#else
#define dot_add(sum, x, w) ((sum) + dot(x, w))
#endif

#ifndef pack
INLINE lanes shifter(lanes shift) { return PRECISION - shift; }
INLINE lanes pack(lanes re, lanes im, lanes shift, lanes by)
{
    return blend((lanes)((ulanes)re >> (ulanes)shift), (lanes)((ulanes)im << (ulanes)by));
}
#endif

#ifndef magnitude
INLINE lanes magnitude(lanes x)
{
    uparts sign = (uparts)((parts)x >> (PRECISION - 1));
    return (lanes)(((uparts)x ^ sign) - sign);
}
INLINE lanes larger(lanes a, lanes b) { return choose((lanes)((uparts)a > (uparts)b), a, b); }
INLINE lanes higher(lanes a, lanes b) { return choose((lanes)((parts)a > (parts)b), a, b); }
INLINE lanes lower(lanes a, lanes b) { return choose((lanes)((parts)a > (parts)b), b, a); }
#endif

#ifndef higher_words
INLINE lanes higher_words(lanes a, lanes b) { return choose(a > b, a, b); }
INLINE lanes lower_words(lanes a, lanes b) { return choose(a > b, b, a); }
#endif
#ifndef settle
#define settle(x)
#endif

#ifndef swap_parts
INLINE lanes swap_parts(lanes x) { return up(x) | down(x); }
#endif

#ifndef scale_parts
INLINE lanes scale_parts(lanes x, lanes t)
{
    ulanes re = (ulanes)multiply_low(x, t), im = (ulanes)multiply_low(down(x), t);
    return blend((lanes)((re + (1 << FRACTION)) >> (PRECISION - 1)), (lanes)((im + (1 << FRACTION)) << 1));
}
#endif

#ifndef to_reals
INLINE reals to_reals(lanes sums) { return __builtin_convertvector(sums, reals); }
#endif
#ifndef add_scaled
INLINE reals add_scaled(reals a, reals b, reals s) { return a + b * s; }
#endif

INLINE lanes add_parts(lanes a, lanes b) { return (lanes)((uparts)a + (uparts)b); }
INLINE lanes subtract_parts(lanes a, lanes b) { return (lanes)((uparts)a - (uparts)b); }
INLINE lanes times_minus_j(lanes x) { return (lanes)((uparts)swap_parts(x) * (uparts)splat(PAIR(1, -1))); }

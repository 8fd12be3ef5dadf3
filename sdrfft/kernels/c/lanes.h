/* Operations on vectors of words, in plain C wherever the instruction set has nothing better. See `vectors.h`. */
#pragma once

typedef lanes unaligned_lanes __attribute__((aligned(sizeof(part)), may_alias));

INLINE lanes load(const void *from) { return *(const unaligned_lanes *)from; }
INLINE void store(void *to, lanes x) { *(unaligned_lanes *)to = x; }
INLINE lanes splat(word value) { return (lanes){0} + value; }
INLINE lanes up(lanes x) { return (lanes)((ulanes)x << PRECISION); }
INLINE lanes down(lanes x) { return (lanes)((ulanes)x >> PRECISION); }
INLINE lanes choose(lanes mask, lanes yes, lanes no) { return (yes & mask) | (no & ~mask); }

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
#ifndef dot_add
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

/* Lane i of a shuffle is lane INDEX(i) of a and b laid end to end. */
#define LANES_4(f, i) f(i), f(i + 1), f(i + 2), f(i + 3)
#if W == 4
#define EACH_LANE(f) LANES_4(f, 0)
#elif W == 8
#define EACH_LANE(f) LANES_4(f, 0), LANES_4(f, 4)
#else
#define EACH_LANE(f) LANES_4(f, 0), LANES_4(f, 4), LANES_4(f, 8), LANES_4(f, 12)
#endif
#ifdef __clang__
#define SHUFFLE(a, b, INDEX) __builtin_shufflevector(a, b, EACH_LANE(INDEX))
#else
#define SHUFFLE(a, b, INDEX) __builtin_shuffle(a, b, (lanes){EACH_LANE(INDEX)})
#endif

#define EVEN(i) (2 * (i))
#define ODD(i) (2 * (i) + 1)
#define ACROSS_4(i) (((i) ^ 4) % W)
#define ZIP_LOW(i) ((i) / 4 * 4 + (i) % 4 / 2 + (i) % 2 * W)
#define ZIP_HIGH(i) (ZIP_LOW(i) + 2)
/* Of each two blocks of n lanes, the first from a and then from b; or the second. */
#define FIRSTS(i, n) (((i) & (n) ? W + (i) - (n) : (i)) % (2 * W))
#define FIRSTS_2(i) FIRSTS(i, 2)
#define FIRSTS_4(i) FIRSTS(i, 4)
#define FIRSTS_8(i) FIRSTS(i, 8)
#define SECONDS_2(i) (FIRSTS(i, 2) + 2)
#define SECONDS_4(i) ((FIRSTS(i, 4) + 4) % (2 * W))
#define SECONDS_8(i) ((FIRSTS(i, 8) + 8) % (2 * W))
#define EXCHANGE(v, n) \
    UNROLLED for (int i = 0; i < W; i++) if (!(i & n) && n < W) { \
        lanes a = v[i], b = v[(i + n) % W]; \
        v[i] = SHUFFLE(a, b, FIRSTS_##n), v[(i + n) % W] = SHUFFLE(a, b, SECONDS_##n); \
    }

INLINE void transpose(lanes v[W])
{
    EXCHANGE(v, 8)
    EXCHANGE(v, 4)
    UNROLLED for (int i = 0; i < W; i += 4) {
        lanes a = SHUFFLE(v[i], v[i + 1], ZIP_LOW), b = SHUFFLE(v[i + 2], v[i + 3], ZIP_LOW);
        lanes c = SHUFFLE(v[i], v[i + 1], ZIP_HIGH), d = SHUFFLE(v[i + 2], v[i + 3], ZIP_HIGH);
        v[i] = SHUFFLE(a, b, FIRSTS_2), v[i + 1] = SHUFFLE(a, b, SECONDS_2);
        v[i + 2] = SHUFFLE(c, d, FIRSTS_2), v[i + 3] = SHUFFLE(c, d, SECONDS_2);
    }
}

/* The extremes of each part. Two comparisons are as quick as an absolute value and one, and run on more pipes. */
typedef struct {
    lanes high, low;
} Range;

INLINE void widen_range(Range *range, const lanes *x, int count)
{
    lanes high = x[0], low = x[0];
    if (count > 1)
        high = higher(high, x[1]), low = lower(low, x[1]);
    if (count > 2)
        high = higher(high, higher(x[2], x[3])), low = lower(low, lower(x[2], x[3]));
    *range = (Range){higher(range->high, high), lower(range->low, low)};
}

INLINE lanes peaks_in(Range range) { return larger(range.high, magnitude(range.low)); }

#ifndef fold_to_four
INLINE four_words fold_to_four(lanes x)
{
    if (W > 4)
        x = larger(x, SHUFFLE(x, x, ACROSS_4));
    return (four_words){x[0], x[1], x[2], x[3]};
}
#endif

INLINE four_words highest(four_words a, four_words b)
{
    for (int j = 0; j < 4; j++)
        a[j] = a[j] > b[j] ? a[j] : b[j];
    return a;
}

INLINE four_words highest_of_all(four_words x)
{
    x = highest(x, (four_words){x[2], x[3], x[0], x[1]});
    return highest(x, (four_words){x[1], x[0], x[3], x[2]});
}

/* The largest unsigned part: of all lanes if `whole`, else of each of the first four and every fourth from it. */
INLINE four_words fold_peak(lanes x, bool whole)
{
    const four_words four = fold_to_four(x), peaks = highest(four & LOW_HALF, four >> PRECISION & LOW_HALF);
    return whole ? highest_of_all(peaks) : peaks;
}

#ifndef repeat
#define EVERY_FOURTH(i) four[(i) % 4]
INLINE lanes repeat(four_words four) { return (lanes){EACH_LANE(EVERY_FOURTH)}; }
#endif

/* The largest magnitude among the parts of `count` words. */
INLINE int64_t peak_of(const part *x, int64_t count)
{
    Range range = {0};
    int64_t i = 0;
    for (const word *at = (const word *)x; i + 4 * W <= count; i += 4 * W, at += 4 * W)
        widen_range(&range, (lanes[]){load(at), load(at + W), load(at + 2 * W), load(at + 3 * W)}, 4);
    int64_t peak = fold_peak(peaks_in(range), true)[0];
    for (i *= 2; i < 2 * count; i++) {
        int64_t value = x[i] < 0 ? -(int64_t)x[i] : x[i];
        peak = value > peak ? value : peak;
    }
    return peak;
}

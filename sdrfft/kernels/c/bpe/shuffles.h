/* Moving words between lanes. */
#pragma once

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
#define ACROSS_8(i) (((i) ^ 8) % W)
#define ZIP_LOW(i) ((i) / 4 * 4 + (i) % 4 / 2 + (i) % 2 * W)
#define ZIP_HIGH(i) (ZIP_LOW(i) + 2)
#define PAIRS_LOW(i) ((i) & 2 ? W + (i) - 2 : (i))
#define PAIRS_HIGH(i) (PAIRS_LOW(i) + 2)
#define EVEN_FOURS(i) ((i) / 4 * 8 + (i) % 4)
#define ODD_FOURS(i) (EVEN_FOURS(i) + 4)
#ifndef pairs_low
#define pairs_low(a, b) SHUFFLE(a, b, PAIRS_LOW)
#define pairs_high(a, b) SHUFFLE(a, b, PAIRS_HIGH)
#endif
#ifndef even_fours
#define even_fours(a, b) SHUFFLE(a, b, EVEN_FOURS)
#define odd_fours(a, b) SHUFFLE(a, b, ODD_FOURS)
#endif

/* First the blocks of four lanes, then within each block. */
INLINE void transpose(lanes v[W])
{
    UNROLLED for (int blocks = 1; blocks < W / 4; blocks *= 2) {
        lanes before[W];
        UNROLLED for (int i = 0; i < W; i++)
            before[i] = v[i];
        UNROLLED for (int i = 0; i < W / 2; i++) {
            const lanes a = before[EVEN_FOURS(i)], b = before[ODD_FOURS(i) % W];
            v[i] = even_fours(a, b), v[i + W / 2] = odd_fours(a, b);
        }
    }
    UNROLLED for (int i = 0; i < W; i += 4) {
        const lanes a = SHUFFLE(v[i], v[i + 1], ZIP_LOW), b = SHUFFLE(v[i + 2], v[i + 3], ZIP_LOW);
        const lanes c = SHUFFLE(v[i], v[i + 1], ZIP_HIGH), d = SHUFFLE(v[i + 2], v[i + 3], ZIP_HIGH);
        v[i] = pairs_low(a, b), v[i + 1] = pairs_high(a, b), v[i + 2] = pairs_low(c, d), v[i + 3] = pairs_high(c, d);
    }
}

#define MERGE_LOW(i) ((i) / 2 + (i) % 2 * W)
#define MERGE_HIGH(i) (MERGE_LOW(i) + W / 2)
#define BY_COLUMNS(i) ((i) % 4 * (W / 4) + (i) / 4)

/* W pairs of int64. At 16 bits, one shuffle across the blocks of four lanes leaves the rest within them. */
INLINE void store_pairs(int64_t *to, lanes re, lanes im)
{
#if PRECISION == 16
    re = SHUFFLE(re, re, BY_COLUMNS), im = SHUFFLE(im, im, BY_COLUMNS);
    const lanes a = SHUFFLE(re, im, ZIP_LOW), b = SHUFFLE(re, im, ZIP_HIGH), a_sign = a >> 31, b_sign = b >> 31;
    store(to, SHUFFLE(a, a_sign, ZIP_LOW)), store(to + W / 2, SHUFFLE(a, a_sign, ZIP_HIGH));
    store(to + W, SHUFFLE(b, b_sign, ZIP_LOW)), store(to + 3 * W / 2, SHUFFLE(b, b_sign, ZIP_HIGH));
#else
    store(to, SHUFFLE(re, im, MERGE_LOW)), store(to + W, SHUFFLE(re, im, MERGE_HIGH));
#endif
}

#ifndef repeat
#define EVERY_FOURTH(i) four[(i) % 4]
INLINE lanes repeat(four_words four) { return (lanes){EACH_LANE(EVERY_FOURTH)}; }
#endif

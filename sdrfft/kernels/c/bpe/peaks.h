/* Finding the peaks from which shifts are chosen. */
#pragma once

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
    if (W > 8)
        x = larger(x, SHUFFLE(x, x, ACROSS_8));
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

INLINE word highest_lane(lanes x)
{
    word top = x[0];
    for (int i = 1; i < W; i++)
        top = x[i] > top ? x[i] : top;
    return top;
}

/* The largest unsigned part: of all lanes if `whole`, else of each of the first four and every fourth from it. */
INLINE four_words fold_peak(lanes x, bool whole)
{
    const four_words four = fold_to_four(x), peaks = highest(four & LOW_HALF, four >> PRECISION & LOW_HALF);
    return whole ? highest_of_all(peaks) : peaks;
}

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

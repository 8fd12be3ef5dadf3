/* What every precision does with a frame of samples as they came: counting, cleaning, and their mean. */
#pragma once

#include <math.h>

#define LARGEST_SAMPLE 1e100

INLINE Samples from_frame(const Program *p, Samples s, int64_t frame)
{
    s.data += frame * p->job.hop * s.stride;
    return s;
}

/* Runs `ACTION(type, value)` for the samples' type, where `value` is what a component `x` stands for. */
#define BY_TYPE(s, ACTION) \
    switch ((s).type) { \
    case U8: ACTION(uint8_t, 2 * x - 255) break; \
    case I8: ACTION(int8_t, x) break; \
    case I16: ACTION(int16_t, x) break; \
    case I32: ACTION(int32_t, x) break; \
    case F32: ACTION(float, x) break; \
    case F64: ACTION(double, x) break; \
    }

#define WIDEN(type, value) \
    if (s.components == 2) \
        for (int64_t i = 0; i < 2 * size; i++) { \
            type x = ((const type *)s.data)[i]; \
            to[i] = (value); \
        } \
    else \
        for (int64_t i = 0; i < size; i++) { \
            type x = ((const type *)s.data)[i]; \
            to[2 * i] = (value), to[2 * i + 1] = 0; \
        }

/* A part is clipped if it lies outside the rails' span, in unsigned arithmetic. Flags as narrow as a part keep the loop
 * in few lanes, and two of them are then tested as one number. */
#define COUNT_CLIPPED(part, pair, low, high) \
    for (int64_t start = from * s.components, left = (to - from) * s.components, count; left > 0; start += count, left -= count) { \
        const part *x = (const part *)s.data + start, least = (part)((low) + 1), span = (part)((high) - (low) - 1); \
        union { part parts[1024]; pair pairs[512]; } flags; \
        pair some = 0; \
        count = left < 1024 ? left : 1024; \
        for (int64_t i = 0; i < count; i++) \
            flags.parts[i] = -((part)(x[i] - least) >= span); \
        for (int64_t i = 0; s.components == 2 && i < count / 2; i++) \
            some += flags.pairs[i] != 0; \
        for (int64_t i = 0; s.components == 1 && i < count; i++) \
            some += flags.parts[i] != 0; \
        clipped += (int32_t)some; \
    }

static int32_t clipped_between(Samples s, int64_t from, int64_t to)
{
    int32_t clipped = 0;
    switch (s.type) {
    case U8: COUNT_CLIPPED(uint8_t, uint16_t, 0, 255) break;
    case I8: COUNT_CLIPPED(uint8_t, uint16_t, s.low_rail, s.high_rail) break;
    case I16: COUNT_CLIPPED(uint16_t, uint32_t, s.low_rail, s.high_rail) break;
    case I32: COUNT_CLIPPED(uint32_t, uint64_t, s.low_rail, s.high_rail) break;
    default: break;
    }
    return clipped;
}

static void count_clipped(const Program *p, Samples s, Head *head)
{
    head->clipped_before = clipped_between(s, 0, p->length - p->job.hop);
    head->clipped = clipped_between(s, p->length - p->job.hop, p->length);
}

/* NaN if there is one. With their signs off, the bits of floats order them. */
static double largest_magnitude(const double *values, int64_t count)
{
    union { int64_t bits; double value; } top = {0};
    for (int64_t i = 0; i < count; i++) {
        const int64_t bits = ((const int64_t *)values)[i] & INT64_MAX;
        top.bits = bits > top.bits ? bits : top.bits;
    }
    return top.value;
}

/* A frame as pairs of doubles, with zero for each sample that is not finite. Returns the largest component. */
static double finite_values(const Program *p, Samples s, double *restrict to, Head *head)
{
    const int64_t size = p->length;
    BY_TYPE(s, WIDEN)
    const double top = largest_magnitude(to, 2 * size);
    if (s.type < F32 && top >= s.high_rail)
        count_clipped(p, s, head);
    if (top <= LARGEST_SAMPLE)
        return top;
    for (int64_t i = 0; i < size; i++)
        if (!(fabs(to[2 * i]) <= LARGEST_SAMPLE && fabs(to[2 * i + 1]) <= LARGEST_SAMPLE)) {
            ++*(i < size - p->job.hop ? &head->nonfinite_before : &head->nonfinite);
            to[2 * i] = to[2 * i + 1] = 0;
        }
    return largest_magnitude(to, 2 * size);
}

enum { MEAN_SUMS = 16 };

/* Ends `weighted_mean`, from its running sums of one component. */
INLINE double mean_of(const Program *p, const double *sums)
{
    double total = sums[0];
    for (int i = 1; i < MEAN_SUMS; i++)
        total += sums[i];
    return total / p->job.window_sum;
}

/* Of a frame of pairs. Twin of `weighted_mean` in `entry.py`. */
static void weighted_mean(const Program *p, const double *values, double mean[2])
{
    double sums[2][MEAN_SUMS] = {{0}};
    for (int64_t start = 0; start < p->length; start += MEAN_SUMS)
        for (int64_t i = 0, count = p->length - start < MEAN_SUMS ? p->length - start : MEAN_SUMS; i < count; i++) {
            const double weight = p->weights ? p->weights[start + i] : 1;
            sums[0][i] += values[2 * (start + i)] * weight, sums[1][i] += values[2 * (start + i) + 1] * weight;
        }
    mean[0] = mean_of(p, sums[0]), mean[1] = mean_of(p, sums[1]);
}

/* Samples as words for the mixer, with a count of those that are clipped or not finite. */
#pragma once

#include "cascade.h"
#include "vectors.h"
#pragma GCC diagnostic ignored "-Wunused-function"
#include "../samples.h"

/* Integers of 8 or 16 bits have no bit below a word's last. Others are rounded there. */
#define WORD(type, value) (sizeof(type) <= 2 ? (value) * scale : (value) * scale + rounder - rounder)

/* The compiler widens poorly by itself. */
#define WORDS_OF(type, value) \
    { \
        const type *from = (const type *)s.data; \
        int64_t i = 0; \
        if (s.components == 2) { \
            _Pragma("GCC unroll 4") for (; i < 2 * (count & -WORDS); i += 2 * WORDS) \
            { \
                const words x = WIDENED(from + i); \
                AT(to + i) = WORD(type, value); \
            } \
            for (; i < 2 * count; i++) { \
                const type x = from[i]; \
                to[i] = WORD(type, value); \
            } \
        } else \
            for (; i < count; i++) { \
                const type x = from[i]; \
                to[2 * i] = WORD(type, value), to[2 * i + 1] = 0; \
            } \
    }

#define MAGNITUDE(x) _Generic(x, float: fabsf, default: fabs)(x)
#define FIND_FAULT(type, value) \
    { \
        const type *x = (const type *)s.data, least = (type)low, most = (type)high; \
        __typeof__(_Generic((type)0, float: 0, double: 0L, default: (type)0)) found = 0; \
        for (int64_t i = 0; i < count * s.components; i++) \
            found |= -((type)0.5 == 0 ? (x[i] <= least) | (x[i] >= most) : !(MAGNITUDE(x[i]) < most)); \
        return found; \
    }

/* A quick look, which may say yes in vain. */
static bool may_be_faulty(Samples s, int64_t count)
{
    const double high = s.type == U8 ? 255 : s.type < F32 ? s.high_rail : 1e38;
    const double low = s.type == U8 ? 0 : s.type < F32 ? s.low_rail : -high;
    BY_TYPE(s, FIND_FAULT)
    return true;
}

static bool is_finite(Samples s, int64_t i)
{
    bool finite = true;
    for (int64_t at = i * s.components; at < (i + 1) * s.components; at++)
        finite &= fabs(s.type == F32 ? ((const float *)s.data)[at] : ((const double *)s.data)[at]) <= LARGEST_SAMPLE;
    return finite;
}

/* The words come out divided by a coefficient's 1, which saves the mixer that step. */
static void enter(const Conversion *c, int64_t first, int64_t count, double *restrict to)
{
    Samples s = c->samples;
    s.data += first * s.stride;
    const double scale = (double)(1 << (WORD_BITS - COEFFICIENT_BITS)) / (1LL << s.full_scale_bits);
    const double rounder = ROUNDER / (1 << COEFFICIENT_BITS);
    BY_TYPE(s, WORDS_OF)
    if (!may_be_faulty(s, count))
        return;
    for (int64_t i = 0, end; i < count; i = end) {
        const int64_t row = (c->place + first + i) >> c->halvings;
        end = ((row + 1) << c->halvings) - c->place - first;
        end = end < count ? end : count;
        c->faults[2 * row] += clipped_between(s, i, end);
        for (; s.type >= F32 && i < end; i++)
            if (!is_finite(s, i))
                c->faults[2 * row + 1]++, to[2 * i] = to[2 * i + 1] = 0;
    }
}

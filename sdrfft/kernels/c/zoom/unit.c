/* Twin of `transform/downconverter.py`, compiled once for each instruction set. Doubles hold its integers exactly. */
#include <string.h>

#include "cascade.h"
#include "entry.h"

/* Where a filter's next two words go. */
typedef struct {
    double *first, *second;
} Ends;

INLINE Ends extend(Filter *f, int64_t count)
{
    const Ends ends = {f->planes[f->held & 1][f->held / 2], f->planes[~f->held & 1][(f->held + 1) / 2]};
    f->held += count;
    return ends;
}

/* Two vectors of consecutive words, of which the first is word `i` from the ends. */
INLINE void put(Ends ends, int64_t i, words a, words b)
{
    AT(ends.first + i) = PICK(a, b, LANES((0, 1), 0, 1, 4, 5));
    AT(ends.second + i) = PICK(a, b, LANES((2, 3), 2, 3, 6, 7));
}

/* This has a loop of its own, since one chain of steps from here to a mixed word is too long for a CPU to overlap. */
static void oscillate(const double *start, const double *within, int64_t count, double *restrict to)
{
    const double *times_j = within + 2 * (MIXER_BLOCK + 4);
    const words re = start[0] - (words){0}, im = start[1] - (words){0};
#pragma GCC unroll 4
    for (int64_t i = 0; i < 2 * count; i += 2 * WORDS)
        AT(to + i) = ROUNDED(EXACT_SUM(AT(within + i), re, AT(times_j + i) * im));
}

INLINE words mixed(const double *word, const double *phasor)
{
    const words x = AT(word), straight = x * BOTH(phasor);
    const words crossed = PICK(x, x, LANES((1, 0), 1, 0, 3, 2)) * BOTH(phasor + 1);
    return ROUNDED(PICK(straight - crossed, straight + crossed, LANES((0, 3), 0, 5, 2, 7)));
}

/* Meanwhile the samples at `ahead`, which lie `stride` bytes apart, are fetched. */
static void mix(const double *from, const double *phasors, int64_t count, Filter *to, uintptr_t ahead, int64_t stride)
{
    const Ends ends = extend(to, count);
    for (int64_t i = 0; i < count; i += 2 * WORDS) {
        __builtin_prefetch((const void *)(ahead + i * stride));
        const int64_t a = 2 * i, b = 2 * (i + WORDS);
        put(ends, i, mixed(from + a, phasors + a), mixed(from + b, phasors + b));
    }
}

INLINE words filtered(const double *even, const double *odd, const double *coefficients, int taps)
{
    words sum = AT(odd + 2 * (taps - 1)) * 0.5;
    for (int k = 0; k < taps; k++)
        sum += (AT(even + 2 * (taps - 1 - k)) + AT(even + 2 * (taps + k))) * coefficients[k];
    return ROUNDED(sum);
}

INLINE void halve_with(Filter *f, int64_t count, int taps)
{
    const Ends ends = extend(f + 1, count);
    double coefficients[MAX_HALF_BAND];
    memcpy(coefficients, f->coefficients, sizeof coefficients);
    for (int64_t i = 0; i < count; i += 2 * WORDS)
        put(ends, i, filtered(f->planes[0][i], f->planes[1][i], coefficients, taps),
            filtered(f->planes[0][i + WORDS], f->planes[1][i + WORDS], coefficients, taps));
}

static void halve(Filter *f)
{
    const int64_t count = (f->held + 1) / 2 - (2 * f->taps - 1);
    if (count <= 0)
        return;
    switch (f->taps) { /* the short filters run at the highest rates, so their loops are unrolled */
    case 1: halve_with(f, count, 1); break;
    case 2: halve_with(f, count, 2); break;
    case 3: halve_with(f, count, 3); break;
    case 4: halve_with(f, count, 4); break;
    case 5: halve_with(f, count, 5); break;
    default: halve_with(f, count, f->taps);
    }
    f->held -= 2 * count;
    for (int parity = 0; parity < 2; parity++)
        memmove(f->planes[parity][0], f->planes[parity][count], (f->held + 1) / 2 * 2 * sizeof(double));
}

static double *gather(Filter *f, double *out)
{
    for (int64_t i = 0; i < f->held; i++)
        for (int part = 0; part < 2; part++)
            *out++ = f->planes[i & 1][i / 2][part] * (1.0 / (1 << WORD_BITS));
    f->held = 0;
    return out;
}

/* Runs each filter that holds `least` words or more. */
static double *drain(const Conversion *c, int64_t least, double *out)
{
    for (Filter *f = c->filters; f->held >= least; f++) {
        if (f == c->filters + c->halvings)
            return gather(f, out);
        halve(f);
    }
    return out;
}

int64_t UNIT(const Conversion *c)
{
    __attribute__((aligned(32))) double block[2 * (MIXER_BLOCK + 4)] = {0}, phasors[2 * (MIXER_BLOCK + 4)] = {0};
    double *out = c->out;
    const double *start = c->starts;
    for (int64_t done = 0, offset = c->offset, count; done < c->count; done += count, offset = 0, start += 2) {
        count = MIXER_BLOCK - offset < c->count - done ? MIXER_BLOCK - offset : c->count - done;
        enter(c, done, count, block);
        oscillate(start, c->within + 2 * offset, count, phasors);
        const int64_t stride = c->samples.stride;
        mix(block, phasors, count, c->filters, (uintptr_t)c->samples.data + (done + 2 * MIXER_BLOCK) * stride, stride);
        out = drain(c, MIXER_BLOCK, out);
    }
    return (drain(c, 0, out) - c->out) / 2;
}

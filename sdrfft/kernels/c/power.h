/* The power of a run of frames, whether 16 bits were enough for it, and decibels. Twin of `power.py`. */
#pragma once

#define SILENCE_DB (-200.0f)
enum { RESCALE_BITS = 12 };

static void start_run(Program *p, Run *run)
{
    real *power = p->power;
    const real start = p->job.hold == HOLD_MIN ? (real)INFINITY : 0;
    for (int64_t k = 0, size = p->size; k < size; k++)
        power[k] = start;
    *run = (Run){.tally.wide = PRECISION == 32};
}

/* Counts a frame into the run, and returns the factor for its power. A power of two changes no rounding, so the
 * run keeps its first frame's exponent until a much louder one comes. */
INLINE real add_frame(Program *p, Run *run, bool first, const Head *head, Scale scale)
{
    const double unit = power_of_two(2 * head->exponent), reach = scale.reach + head->inexact * p->job.entry_reach;
    const double noise = (scale.noise + head->inexact * p->job.entry_noise) * (1.0 / 6) * unit;
    gather_errors(&run->tally, noise, reach * reach * unit, p->job.hold);
    if (head->clipped | head->nonfinite)
        run->tally.clipped += head->clipped, run->tally.nonfinite += head->nonfinite;
    if (first)
        run->tally.clipped_before = head->clipped_before, run->tally.nonfinite_before = head->nonfinite_before;
    if (scale.exponent == SILENT)
        return 1;
    const int exponent = scale.exponent + head->exponent;
    if (run->started && exponent - run->exponent > RESCALE_BITS) {
        const double factor = power_of_two(2 * (run->exponent - exponent));
        for (real *x = p->power; x < (real *)p->power + p->size; x++)
            *x = (real)(*x * factor);
        run->started = false;
    }
    if (!run->started)
        run->exponent = exponent, run->started = true;
    return (real)power_of_two(2 * (exponent - run->exponent));
}

#define GATHER(hold, before, now) \
    ((hold) == SUM ? (before) + (now) : ((now) > (before)) == ((hold) == HOLD_MAX) ? (now) : (before))

static void gather_sums(Program *p, const int64_t *restrict sums, real factor)
{
    real *restrict power = p->power;
    for (int64_t k = 0, size = p->size, hold = p->job.hold; k < size; k++) {
        const real re = (real)sums[2 * k], im = (real)sums[2 * k + 1], now = (re * re + im * im) * factor;
        power[k] = GATHER(hold, power[k], now);
    }
}

static bool is_deep_enough(const Program *p, const Run *run, int64_t frames)
{
    const int64_t size = p->size;
    const real *power = p->power;
    union { word bits; real value; } low = {.value = (real)INFINITY}, high = {0};
    for (int64_t k = 0; k < size; k++) { /* the bits of floats that are not negative order them */
        const word bits = ((const word *)power)[k];
        low.bits = bits < low.bits ? bits : low.bits, high.bits = bits > high.bits ? bits : high.bits;
    }
    const double unit = power_of_two(2 * run->exponent);
    const double floor = run->tally.noise * p->job.floor_margin, spurs = high.value * unit * p->job.spur_range;
    const double weak = floor > spurs ? floor : spurs;
    if (high.value * unit < run->tally.noise * p->job.peak_margin)
        return false;
    if (low.value * unit >= weak)
        return true;
    const int64_t wanted = 8 / frames;
    const int64_t width = wanted < 1 ? 1 : wanted > size ? size : wanted;
    /* Look at each stretch from its end: the next can start no earlier than after a strong bin. */
    for (int64_t start = 0, k; start + width <= size; start = k + 1) {
        for (k = start + width - 1; k >= start && power[k] * unit < weak;)
            k--;
        if (k < start)
            return false;
    }
    return true;
}

static void end_run(Program *p, Run *run, int64_t frames)
{
    run->tally.shallow = PRECISION == 16 && !is_deep_enough(p, run, frames);
}

static void add_run(Program *p, const Run *run, bool first, double *restrict total)
{
    const real *restrict power = p->power;
    const double unit = power_of_two(2 * run->exponent);
    for (int64_t k = 0, size = p->size, hold = p->job.hold; k < size; k++)
        total[k] = first ? power[k] * unit : GATHER(hold, total[k], power[k] * unit);
}

/* 10·log10(power · 2^exponent) + offset, within 0.0001 dB: the float's exponent, and three terms of artanh. */
INLINE void logarithms(const float *restrict power, int64_t count, int exponent, float offset, float *restrict out)
{
    for (int64_t k = 0; k < count; k++) {
        union { int32_t bits; float value; } x = {.value = power[k]};
        const bool zero = x.bits < 0x00800000;
        const int32_t octaves = (x.bits - 0x3F3504F3) >> 23; /* leaves a mantissa between √½ and √2 */
        x.bits -= octaves * (1 << 23);
        const float t = (x.value - 1) / (x.value + 1), square = t * t;
        const float level = (float)(octaves + exponent) * 3.01029996f + offset +
                            t * (8.68588964f + square * (2.89529655f + square * 1.73717793f));
        out[k] = (zero | (level < SILENCE_DB)) ? SILENCE_DB : level;
    }
}

static void shifted_decibels(const float *power, int64_t size, int exponent, double offset_db, float *out)
{
    logarithms(power, size - size / 2, exponent, (float)offset_db, out + size / 2);
    logarithms(power + size - size / 2, size / 2, exponent, (float)offset_db, out);
}

static void decibels(Program *p, const double *restrict total, double offset_db, float *out)
{
    const int64_t size = p->size;
    float *restrict narrowed = p->narrowed;
    const int highest = (int)(bits_of(largest_magnitude(total, size)) >> 52) - 1023,
              exponent = highest < -800 ? -900 : highest - 100;
    const double factor = power_of_two(-exponent);
    for (int64_t k = 0; k < size; k++)
        narrowed[k] = (float)(total[k] * factor);
    shifted_decibels(narrowed, size, exponent, offset_db, out);
}

static void run_decibels(Program *p, const Run *run, double offset_db, float *out)
{
#if PRECISION == 16
    shifted_decibels(p->power, p->size, 2 * run->exponent, offset_db, out);
#else
    add_run(p, run, true, p->total);
    decibels(p, p->total, offset_db, out);
#endif
}

/* The power of a run of frames, whether the precision was enough for it, and decibels. Twin of `power.py`. */
#pragma once

#include <math.h>

#define SILENCE_DB (-200.0f)
enum { FLAT_MARGIN = 4, FLAT_BINS = 16 };
enum { RESCALE_BITS = 12 };
enum { LOG_STRETCH = 64, LOG_LEAD = 1024 }; /* levels between two prefetches, and how far ahead those are */

/* A run's power so far, in units of 4^exponent. A kernel may gather it in an order of its own. */
typedef struct {
    real *power;
    int64_t count, transforms;
    int exponent;
    bool started;
    double levels; /* 4^level of each frame at 32 bits, and 4^exponent at 24, gathered as the errors are */
    Tally tally;
} Integrator;

INLINE void start_run(const Program *p, Integrator *sum, real *power, int64_t count)
{
    const real start = p->job.hold == HOLD_MIN ? (real)INFINITY : 0;
    for (int64_t k = 0; k < count; k++)
        power[k] = start;
    sum->power = power, sum->count = count, sum->transforms = sum->exponent = sum->started = 0;
    sum->levels = 0, sum->tally = (Tally){.wide = PRECISION == 32};
}

#define GATHER(hold, before, now) \
    ((hold) == SUM ? (before) + (now) : ((now) > (before)) == ((hold) == HOLD_MAX) ? (now) : (before))

#define GATHER_ERRORS(p, before, now) GATHER((p)->job.hold == SUM ? SUM : HOLD_MAX, before, now)

/* A power of two changes no rounding, so a run keeps its first frame's exponent until a much louder one comes. */
INLINE void make_room(Integrator *sum, int exponent)
{
    if (sum->started && exponent - sum->exponent <= RESCALE_BITS)
        return;
    const double factor = power_of_two(2 * (sum->exponent - exponent));
    for (int64_t k = 0; sum->started && k < sum->count; k++)
        sum->power[k] = (real)(sum->power[k] * factor);
    sum->exponent = exponent, sum->started = true;
}

INLINE void count_samples(Integrator *sum, const Head *heads, int64_t count)
{
    if (!sum->transforms)
        sum->tally.clipped_before = heads->clipped_before, sum->tally.nonfinite_before = heads->nonfinite_before;
    sum->transforms += count;
    for (const Head *head = heads; head < heads + count; head++)
        if (head->clipped | head->nonfinite)
            sum->tally.clipped += head->clipped, sum->tally.nonfinite += head->nonfinite;
}

/* Adds the errors of a transform whose unit of power is `unit`. */
INLINE void add_errors(const Program *p, Integrator *sum, Scale scale, int inexact, double unit)
{
    const double reach = scale.reach + inexact * p->job.entry_reach;
    const double noise = (scale.noise + inexact * p->job.entry_noise) * (1.0 / 6) * unit;
    sum->tally.noise = GATHER_ERRORS(p, sum->tally.noise, noise);
    sum->tally.spur = GATHER_ERRORS(p, sum->tally.spur, reach * reach * unit);
}

/* At 16 and 32 bits: counts a frame into the run, and returns the factor for its power. */
INLINE real add_frame(const Program *p, Integrator *sum, const Head *head, Scale scale)
{
    add_errors(p, sum, scale, head->inexact, power_of_two(2 * head->exponent));
    count_samples(sum, head, 1);
    if (scale.exponent == SILENT)
        return 1;
    if (PRECISION == 32)
        sum->levels = GATHER_ERRORS(p, sum->levels, power_of_two(2 * head->level));
    make_room(sum, scale.exponent + head->exponent);
    return (real)power_of_two(2 * (scale.exponent + head->exponent - sum->exponent));
}

/* Whether `width` adjacent bins, or one, or all, are under `weak`. */
static bool has_weak_bins(const Program *p, double unit, double weak, int64_t width)
{
    const real *power = p->power;
    width = width < 1 ? 1 : width > p->size ? p->size : width;
    /* Look at each stretch from its end: the next can start no earlier than after a strong bin. */
    for (int64_t start = p->job.remove_dc != 0, k; start + width <= p->size; start = k + 1) {
        for (k = start + width - 1; k >= start && power[k] * unit < weak;)
            k--;
        if (k < start)
            return true;
    }
    return false;
}

/* `unit` is what the program's `power` is counted in. */
static bool is_near_floor(const Program *p, const Integrator *sum, double unit, int64_t frames)
{
    const int64_t size = p->size, emptied = p->job.remove_dc != 0;
    const real *power = p->power;
    double weak = sum->tally.noise * p->job.floor_margin;
    if (PRECISION == 32) {
        const double amplitude = p->job.hopeless_amplitude * sqrt(sum->levels) - sqrt(sum->tally.spur);
        if (!(amplitude > 0))
            return false;
        weak = amplitude * amplitude;
    }
    union { word bits; real value; } low = {.value = emptied ? (real)INFINITY : power[0]}, high = {.value = power[0]};
    for (int64_t k = emptied; k < size; k++) { /* the bits of floats that are not negative order them */
        const word bits = ((const word *)power)[k];
        low.bits = bits < low.bits ? bits : low.bits, high.bits = bits > high.bits ? bits : high.bits;
    }
    if (PRECISION != 32 && high.value * unit < sum->tally.noise * p->job.peak_margin)
        return true;
    if (PRECISION == 16)
        weak = fmax(weak, high.value * unit * p->job.spur_range);
    const double flat = PRECISION == 24 ? weak * FLAT_MARGIN : 0;
    return (low.value * unit < weak && has_weak_bins(p, unit, weak, 8 / frames)) ||
           (low.value * unit < flat && has_weak_bins(p, unit, flat, FLAT_BINS));
}

/* 10·log10(power · 2^exponent) + offset, within 0.0001 dB: the float's exponent, and three terms of artanh. */
INLINE float level_of_power(float power, int exponent, float offset)
{
    union { int32_t bits; float value; } x = {.value = power};
    const bool zero = x.bits < 0x00800000;
    const int32_t octaves = (x.bits - 0x3F3504F3) >> 23; /* leaves a mantissa between √½ and √2 */
    x.bits -= octaves * (1 << 23);
    const float t = (x.value - 1) / (x.value + 1), square = t * t;
    const float level = (float)(octaves + exponent) * 3.01029996f + offset +
                        t * (8.68588964f + square * (2.89529655f + square * 1.73717793f));
    return (zero | (level < SILENCE_DB)) ? SILENCE_DB : level;
}

INLINE void logarithms(const float *restrict power, int64_t count, int exponent, float offset, float *restrict out)
{
    for (; count >= LOG_STRETCH; count -= LOG_STRETCH, power += LOG_STRETCH, out += LOG_STRETCH) {
        UNROLLED for (int line = 0; line < LOG_STRETCH; line += 16)
            __builtin_prefetch((const void *)((uintptr_t)(out + line) + LOG_LEAD * sizeof(float)), 1);
        for (int k = 0; k < LOG_STRETCH; k++)
            out[k] = level_of_power(power[k], exponent, offset);
    }
    for (int64_t k = 0; k < count; k++)
        out[k] = level_of_power(power[k], exponent, offset);
}

/* Of bins `from` to `to`. */
static void shifted_decibels(const float *power, int64_t size, int64_t from, int64_t to, int exponent, double offset_db,
                             float *out)
{
    const int64_t half = size - size / 2, cut = half < from ? from : half > to ? to : half;
    logarithms(power + from, cut - from, exponent, (float)offset_db, out + from + size / 2);
    logarithms(power + cut, to - cut, exponent, (float)offset_db, out + cut - half);
}

/* Of `power` times 2^scale. */
static void scaled_decibels(Program *p, const double *restrict power, int scale, double offset_db, float *out)
{
    const int64_t size = p->size;
    float *restrict narrowed = p->narrowed;
    const int highest = (int)(bits_of(largest_magnitude(power, size)) >> 52) - 1023,
              exponent = highest < -800 ? -900 : highest - 100;
    const double factor = power_of_two(-exponent);
    for (int64_t k = 0; k < size; k++)
        narrowed[k] = (float)(power[k] * factor);
    shifted_decibels(narrowed, size, 0, size, exponent + scale, offset_db, out);
}

static void decibels(Program *p, const double *power, double offset_db, float *out)
{
    scaled_decibels(p, power, 0, offset_db, out);
}

/* The power of two real frames together, from that of the complex frame that they make. */
static void average_with_mirror(real *power, int64_t size)
{
    real *restrict low = power + 1, *restrict high = power + size - 1;
    for (int64_t k = 0; k < (size - 1) / 2; k++)
        low[k] = high[-k] = (low[k] + high[-k]) * (real)0.5;
}

/* Writes bins `from` to `to` of a run's row. Its whole power must now be the program's `power`, in the DFT's order. */
INLINE void end_bins(Program *p, Integrator *sum, Rows rows, const Run *run, int64_t from, int64_t to)
{
    const int64_t size = p->size;
    real *restrict power = p->power;
    const double unit = power_of_two(2 * sum->exponent) * p->job.power_scale;
    if (p->job.frames_a_transform == 2)
        average_with_mirror(power, size);
    sum->tally.near_floor = is_near_floor(p, sum, unit, run->frames);
    if (sum->tally.near_floor && p->job.widens) {
        rows.tallies[run->row].near_floor = 1;
        return;
    }
    rows.tallies[run->row] = sum->tally;
    float *levels = (float *)rows.power + run->row * size;
    if (isnan(rows.offset_db))
        for (int64_t k = from; k < to; k++)
            ((double *)rows.power)[run->row * size + k] = power[k] * unit;
    else if (PRECISION == 32)
        scaled_decibels(p, p->power, 2 * sum->exponent, rows.offset_db, levels);
    else
        shifted_decibels(p->power, size, from, to, 2 * sum->exponent, rows.offset_db + p->power_scale_db, levels);
}

INLINE void end_run(Program *p, Integrator *sum, Rows rows, const Run *run) { end_bins(p, sum, rows, run, 0, p->size); }

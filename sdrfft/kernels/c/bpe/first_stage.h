/* The tuned first stage, of radix 2 or 4, which needs no multiplier. `stages.h` explains the lanes. */
#pragma once

/* The first stage, where the window has left room: exact, at the working width, and fused with the window.
 * The model scales its result up. The next stage's shift undoes any such scale, so it is left out here. */
INLINE void guarded_stage(Entered e, int64_t size, word *out, FrameState *f, int radix, bool window, bool away)
{
    Range range = {0};
    for (int64_t k = 0, words = size / radix; k < words; k += W) {
        lanes x[4];
        UNROLLED for (int m = 0; m < radix; m++)
            x[m] = entered_lanes(e, k + m * words, window, away);
        add_words(x, radix);
        UNROLLED for (int l = 0; l < radix; l++)
            store(out + k + l * words, x[l]);
        widen_range(&range, x, radix);
    }
    f->peaks = peaks_in(range), f->exponent = (four_ints){0}, f->noise = f->reach = (four_floats){0};
}

/* The first stage on any input: one pass to measure its sums, and one to round them. */
INLINE void measured_stage(const Stage *stage, Entered e, int64_t size, word *out, FrameState *f, bool whole, int radix)
{
    const int64_t words = size / radix;
    lanes x[4], top = {0}, bottom = {0};
    Range range = {0};
    for (int64_t k = 0; k < words; k += W) {
        UNROLLED for (int m = 0; m < radix; m++)
            x[m] = entered_lanes(e, k + m * words, e.window, e.away);
        Sums sums = plain_butterfly(x, radix, splat(0));
        UNROLLED for (int l = 0; l < radix; l++) {
            top = higher_words(top, higher_words(sums.re[l], sums.im[l]));
            bottom = lower_words(bottom, lower_words(sums.re[l], sums.im[l]));
        }
    }
    top = higher_words(top, -bottom) >> 1;
    four_words peak = {0};
    for (int i = 0; i < W; i += 4)
        peak = highest(peak, (four_words){top[i], top[i + 1], top[i + 2], top[i + 3]});
    const four_words dropped = highest(-headrooms(whole ? highest_of_all(peak) : peak, stage->limit), (four_words){0});
    const Rounding r = rounding(repeat(dropped + 1), splat(-1));
    for (int64_t k = 0; k < words; k += W) {
        UNROLLED for (int m = 0; m < radix; m++)
            x[m] = entered_lanes(e, k + m * words, e.window, e.away);
        Sums sums = plain_butterfly(x, radix, r.half);
        UNROLLED for (int l = 0; l < radix; l++)
            store(out + k + l * words, x[l] = round_word(&sums, l, &r, TIES));
        widen_range(&range, x, radix);
    }
    f->peaks = peaks_in(range), f->exponent = __builtin_convertvector(dropped, four_ints);
    const four_floats unit = (four_floats)((four_ints)powers_of_two(f->exponent) & (f->exponent > 0));
    f->noise = unit * unit, f->reach = unit * (float)stage->slack;
}

static void any_first_stage(const Stage *stage, const Entered *e, int64_t size, word *out, FrameState *f, bool whole)
{
    if (stage->radix == 4 && !e->window && !e->up) /* words as they are, which is how `sdrfft.fft` gives them */
        measured_stage(stage, (Entered){.words = e->words}, size, out, f, whole, 4);
    else if (stage->radix == 4)
        measured_stage(stage, *e, size, out, f, whole, 4);
    else
        measured_stage(stage, *e, size, out, f, whole, 2);
}

INLINE void guarded_first_stage(Entered e, int64_t size, word *out, FrameState *f, int radix)
{
    if (!e.window)
        guarded_stage(e, size, out, f, radix, false, false);
    else if (e.away)
        guarded_stage(e, size, out, f, radix, true, true);
    else
        guarded_stage(e, size, out, f, radix, true, false);
}

INLINE void first_stage(const Stage *stage, const Entered *e, bool guard_bits, int64_t size, word *out, FrameState *f,
                        bool whole)
{
    if (!guard_bits)
        any_first_stage(stage, e, size, out, f, whole);
    else if (stage->radix == 4)
        guarded_first_stage(*e, size, out, f, 4);
    else
        guarded_first_stage(*e, size, out, f, 2);
}

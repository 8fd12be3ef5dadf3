/* The tuned last stage: a radix-4 combination phase, or the last stage of a lone partial, which is the same loop. */
#pragma once

/* Four sequences in natural order. Each one's vectors lie `spacing` vectors apart. */
typedef struct {
    const word *from[4];
    int64_t spacing;
} Four;

INLINE Four interleaved(const word *words) { return (Four){{words, words + W, words + 2 * W, words + 3 * W}, 4}; }

INLINE Sums last_butterfly(const word *table, const Four *four, int64_t k, lanes half)
{
    const Twiddles w = twiddles_at(table, k, false);
    lanes x[4];
    UNROLLED for (int j = 0; j < 4; j++)
        x[j] = load(four->from[j] + k * four->spacing);
    return butterfly(x, &w, half);
}

/* Shifts a partial right, with ties to even. Its vectors lie `step` words apart. */
INLINE void shift_partial(const word *from, word *to, int64_t size, int64_t step, int shift)
{
    const int64_t end = (size >> 2) / W * step;
    if (shift < FRACTION) /* the limit leaves room to add the half */
        for (int64_t k = 0; k < end; k += step) {
            const parts x = (parts)load(from + k);
            store(to + k, (lanes)((x + (part)((1 << (shift - 1)) - 1) + (x >> shift & 1)) >> shift));
        }
    else
        for (int64_t k = 0; k < end; k += step)
            for (int i = 0; i < 2 * W; i++)
                ((part *)(to + k))[i] = (part)round_half_even(((const part *)(from + k))[i], shift);
}

/* Planar partials at their common exponent. Those that move go to the program's `ping`. Returns their sum's scale. */
INLINE Scale align_planes(const Program *p, const word *words, const Scale *each, int64_t size, Four *four)
{
    int shifts[4];
    const Scale scale = common_scale(each, 4, shifts);
    four->spacing = 1;
    for (int j = 0; j < 4; j++) {
        word *moved = (word *)p->ping + j * (size >> 2);
        four->from[j] = words + j * (size >> 2);
        if (shifts[j]) {
            shift_partial(four->from[j], moved, size, W, shifts[j]);
            four->from[j] = moved;
        }
    }
    return scale;
}

static int64_t peak_of_four(const Four *four, int64_t size)
{
    Range range = {0};
    for (int64_t k = 0; k < size >> 2; k += W)
        UNROLLED for (int j = 0; j < 4; j++)
            widen_range(&range, (lanes[]){load(four->from[j] + k * four->spacing)}, 1);
    return fold_peak(peaks_in(range), true)[0];
}

INLINE void round_words(const word *table, const Four *four, int64_t size, int64_t k, const Rounding *r, word *out,
                        Care care)
{
    Sums sums = last_butterfly(table, four, k, r->half);
    UNROLLED for (int l = 0; l < 4; l++)
        store(out + k + l * (size >> 2), round_word(&sums, l, r, care));
}

/* To words at the working width, or for a wide stage to int64 pairs. `scale` is the sums', and `peak` the inputs'. */
static Scale finish_to_words(const Program *p, const Stage *stage, Four four, Scale scale, int64_t peak, Ahead ahead,
                             void *out)
{
    const word *table = twiddle_table(p, stage);
    const int64_t size = stage->size;
    const int shift = stage->limit ? PRECISION - headroom(peak, stage->ceiling) : 0;
    if (stage->limit) {
        const Rounding even = rounding(splat(shift), FIRST_LANE), half_up = rounding(splat(shift), splat(0));
        round_words(table, &four, size, 0, &even, out, STEEP);
        if (shift > PRECISION)
            for (int64_t k = W; k < size >> 2; k += W)
                round_words(table, &four, size, k, &half_up, out, STEEP);
        else
            for (int64_t k = W; k < size >> 2; k += W, fetch_ahead(&ahead))
                round_words(table, &four, size, k, &half_up, out, HALF_UP);
    } else {
        for (int64_t k = 0; k < size >> 2; k += W) {
            Sums sums = last_butterfly(table, &four, k, splat(0));
            fetch_ahead(&ahead);
            UNROLLED for (int l = 0; l < 4; l++)
                store_pairs((int64_t *)out + 2 * (k + l * (size >> 2)), sums.re[l], sums.im[l]);
        }
    }
    return scale.exponent == SILENT ? SILENCE : shifted(scale, stage, shift);
}

INLINE void gather_lanes(const word *table, Four four, int64_t size, real factor, real *power, Ahead ahead,
                         int64_t hold)
{
    const reals factors = (reals){0} + factor;
    for (int64_t k = 0; k < size >> 2; k += W) {
        Sums sums = last_butterfly(table, &four, k, splat(0));
        fetch_ahead(&ahead);
        UNROLLED for (int l = 0; l < 4; l++) {
            real *to = power + k + l * (size >> 2);
            reals re = to_reals(sums.re[l]), im = to_reals(sums.im[l]), now = re * re + im * im,
                  before = (reals)load(to);
            if (hold == SUM)
                store(to, (lanes)add_scaled(before, now, factors));
            else
                store(to,
                      choose((now * factors > before) ^ -(hold == HOLD_MIN), (lanes)(now * factors), (lanes)before));
        }
    }
}

/* The root's last stage, fused with the power: adds each bin's, times `factor`, to the run's. */
INLINE void finish_to_power(const Program *p, const Stage *stage, Four four, real factor, Ahead ahead)
{
    if (p->job.hold == SUM)
        gather_lanes(twiddle_table(p, stage), four, stage->size, factor, p->power, ahead, SUM);
    else
        gather_lanes(twiddle_table(p, stage), four, stage->size, factor, p->power, ahead, p->job.hold);
}

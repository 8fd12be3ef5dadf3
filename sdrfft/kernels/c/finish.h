/* The tuned last stage: a radix-4 combination phase, or the last stage of a lone partial, which is the same loop. */
#pragma once

/* Four sequences in natural order. Each one's vectors lie `spacing` vectors apart. */
typedef struct {
    const word *from[4];
    int64_t spacing;
} Four;

INLINE Four interleaved(const word *words) { return (Four){{words, words + W, words + 2 * W, words + 3 * W}, 4}; }

INLINE Four planar(const word *words, int64_t size)
{
    return (Four){{words, words + size / 4, words + size / 2, words + size / 4 * 3}, 1};
}

INLINE Sums last_butterfly(const word *table, const Four *four, int64_t k, lanes half)
{
    const Twiddles w = twiddles_at(table, k, false);
    lanes x[4];
    UNROLLED for (int j = 0; j < 4; j++)
        x[j] = load(four->from[j] + k * four->spacing);
    return butterfly(x, &w, half);
}

/* Shifts partials to their common exponent, with ties to even. Those that move go to the same places in `to`. */
INLINE Scale align_four(Four *four, const Scale *each, int64_t size, word *to)
{
    int shifts[4];
    const Scale scale = common_scale(each, 4, shifts);
    const word *base = four->from[0];
    for (int j = 0; j < 4; j++) {
        if (!shifts[j])
            continue;
        const int shift = shifts[j] < PRECISION ? shifts[j] : 1;
        const upart low_bits = (upart)(((uword)1 << shift) - 1), kept = shifts[j] < PRECISION ? (upart)-1 : 0;
        word *moved = to + (four->from[j] - base);
        for (int64_t k = 0; k < size / 4 * four->spacing; k += W * four->spacing) {
            parts x = (parts)load(four->from[j] + k);
            uparts quotient = (uparts)(x >> shift);
            quotient += (((uparts)x & low_bits) + (quotient & 1) + (upart)(low_bits / 2)) >> shift;
            store(moved + k, (lanes)(quotient & kept));
        }
        four->from[j] = moved;
    }
    return scale;
}

static int64_t peak_of_four(const Four *four, int64_t size)
{
    lanes peak = {0};
    for (int64_t k = 0; k < size / 4; k += W)
        UNROLLED for (int j = 0; j < 4; j++)
            peak = larger(peak, magnitude(load(four->from[j] + k * four->spacing)));
    return fold_peak(peak, true)[0];
}

INLINE void round_words(const word *table, const Four *four, int64_t size, int64_t k, const Rounding *r, word *out, bool careful)
{
    Sums sums = last_butterfly(table, four, k, r->half);
    UNROLLED for (int l = 0; l < 4; l++)
        store(out + k + l * (size / 4), round_word(&sums, l, r, careful));
}

/* To words at the working width, or for a wide stage to int64 pairs. `scale` is that of the sums, and `peak` the inputs'. */
static Scale finish_to_words(const Program *p, const Stage *stage, Four four, Scale scale, int64_t peak, void *out)
{
    const word *table = twiddle_table(p, stage);
    const int64_t size = stage->size;
    const int shift = stage->limit ? PRECISION - headroom(peak, stage->ceiling) : 0;
    if (stage->limit) {
        const Rounding even = rounding(splat(shift), FIRST_LANE), half_up = rounding(splat(shift), splat(0));
        round_words(table, &four, size, 0, &even, out, true);
        if (shift > PRECISION)
            for (int64_t k = W; k < size / 4; k += W)
                round_words(table, &four, size, k, &half_up, out, true);
        else
            for (int64_t k = W; k < size / 4; k += W)
                round_words(table, &four, size, k, &half_up, out, false);
    } else {
        for (int64_t k = 0; k < size / 4; k += W) {
            Sums sums = last_butterfly(table, &four, k, splat(0));
            UNROLLED for (int l = 0; l < 4; l++)
                for (int64_t i = 0, *y = (int64_t *)out + 2 * (k + l * (size / 4)); i < W; i++)
                    y[2 * i] = sums.re[l][i], y[2 * i + 1] = sums.im[l][i];
        }
    }
    return scale.exponent == SILENT ? SILENCE : shifted(scale, stage, shift);
}

INLINE void gather_lanes(const word *table, Four four, int64_t size, real factor, real *power, Ahead ahead, int64_t hold)
{
    const reals factors = (reals){0} + factor;
    for (int64_t k = 0; k < size / 4; k += W) {
        Sums sums = last_butterfly(table, &four, k, splat(0));
        fetch_ahead(&ahead);
        UNROLLED for (int l = 0; l < 4; l++) {
            real *to = power + k + l * (size / 4);
            reals re = to_reals(sums.re[l]), im = to_reals(sums.im[l]), now = re * re + im * im, before = (reals)load(to);
            if (hold == SUM)
                store(to, (lanes)add_scaled(before, now, factors));
            else
                store(to, choose((now * factors > before) ^ -(hold == HOLD_MIN), (lanes)(now * factors), (lanes)before));
        }
    }
}

/* The root's last stage, fused with the power: adds each bin's, times `factor`, to the run's. */
static void finish_to_power(const Program *p, const Stage *stage, const Four *four, real factor, Ahead ahead)
{
    if (p->job.hold == SUM)
        gather_lanes(twiddle_table(p, stage), *four, stage->size, factor, p->power, ahead, SUM);
    else
        gather_lanes(twiddle_table(p, stage), *four, stage->size, factor, p->power, ahead, p->job.hold);
}

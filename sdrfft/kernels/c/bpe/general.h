/* The general BPE loop, which runs any stage of any plan. Twin of `bpe.py` and `addresses.py`. */
#pragma once

/* Every BPE's exact sum. A combination phase has its inputs in `planes`, one after the other. */
INLINE void sums_of_radix(const Program *p, const Stage *stage, const part *in, bool planes, int64_t *restrict sums,
                          int64_t r)
{
    const int64_t n = stage->size, s = stage->stride, words = n / r, groups = words / s, ratio = p->size / n;
    const bool dit = stage->dit;
    const int64_t read_step = dit && !planes ? s : words, group_step = dit && !planes ? r * s : s;
    const part *memory = p->memory;
    for (int64_t q = 0; q < groups; q++) { /* word k is q·s + t */
        const part *x = in + 2 * q * group_step;
        for (int64_t l = 0; l < r; l++) {
            int64_t *y = sums + 2 * (dit ? q * s + l * words : l * s + q * r * s);
            int64_t address = dit ? 0 : q * l * s, step = l * words + (dit ? q * s : 0);
            int64_t w_re[MAX_RADIX], w_im[MAX_RADIX];
            for (int64_t m = 0; m < r; m++) {
                const part *w = memory + 2 * address * ratio;
                w_re[m] = w[0], w_im[m] = w[1];
                address += step - (address + step >= n ? n : 0);
            }
            for (int64_t t = 0; t < s; t++) {
                int64_t re = 0, im = 0;
                for (int64_t m = 0; m < r; m++) {
                    const part *input = x + 2 * (t + m * read_step);
                    re += input[0] * w_re[m] - input[1] * w_im[m];
                    im += input[0] * w_im[m] + input[1] * w_re[m];
                }
                y[2 * t] = re, y[2 * t + 1] = im;
            }
        }
    }
}

/* The common radices are constants, which lets the compiler unroll a BPE. */
static void general_sums(const Program *p, const Stage *stage, const part *in, bool planes, int64_t *sums)
{
    switch (stage->radix) {
    case 2: sums_of_radix(p, stage, in, planes, sums, 2); break;
    case 3: sums_of_radix(p, stage, in, planes, sums, 3); break;
    case 4: sums_of_radix(p, stage, in, planes, sums, 4); break;
    case 5: sums_of_radix(p, stage, in, planes, sums, 5); break;
    default: sums_of_radix(p, stage, in, planes, sums, stage->radix);
    }
}

static int general_shift(const Stage *stage, const part *in, const int64_t *sums)
{
    if (stage->fixed_shift >= 0)
        return FRACTION + (int)stage->fixed_shift;
    if (!stage->plain)
        return PRECISION - headroom(peak_of(in, stage->size), stage->ceiling);
    int64_t peak = 0;
    for (int64_t i = 0, count = 2 * stage->size; i < count; i++) {
        const int64_t value = sums[i] < 0 ? -sums[i] : sums[i];
        peak = value > peak ? value : peak;
    }
    return FRACTION - headroom(peak >> FRACTION, stage->limit);
}

/* One stage, on a `scale` that is spread already. `out` may be `in`; for a wide stage it holds int64 pairs. */
static Scale general_stage(const Program *p, const Stage *stage, const part *in, bool planes, Scale scale, void *out)
{
    general_sums(p, stage, in, planes, stage->limit ? p->sums : out);
    if (!stage->limit)
        return shifted(scale, stage, 0);
    const int wanted = general_shift(stage, in, p->sums), shift = wanted < 0 ? 0 : wanted;
    const int64_t *sums = p->sums, limit = stage->limit, span = 2 * stage->size / stage->radix;
    const int64_t even = stage->dit && stage->radix == 4 ? 2 * stage->stride : span;
    const int64_t half = (int64_t)1 << shift >> 1;
    int64_t saturated = 0;
    for (part *y = out, *end = y + 2 * stage->size; y < end; y += span, sums += span)
        for (int64_t i = 0; i < span; i++) {
            const int64_t to_even = (i < even) & (shift > 0) & ~(sums[i] >> shift);
            const int64_t value = (sums[i] + half - to_even) >> shift, low = value < -limit - 1 ? -limit - 1 : value;
            const int64_t cut = low > limit ? limit : low;
            saturated += cut != value;
            y[i] = (part)cut;
        }
    scale.saturated += (int32_t)saturated;
    return shifted(scale, stage, shift);
}

/* Gives an all-zero result the exponent that sets no other, and no rounding error. */
static Scale mark_silence(Scale scale, const Stage *last, const void *out)
{
    const char *bytes = out;
    for (int64_t i = 0; i < last->size * (int64_t)(last->limit ? sizeof(word) : 2 * sizeof(int64_t)); i++)
        if (bytes[i])
            return scale;
    return (Scale){.exponent = SILENT, .saturated = scale.saturated};
}

static Scale general_partial(const Program *p, const Branch *b, const part *in, void *out)
{
    const Stage *stage = p->stages + b->first_stage, *last = last_stage(p, b);
    Scale scale = {0};
    for (; stage <= last; stage++, in = p->ping)
        scale = general_stage(p, stage, in, false, spread(scale, stage), stage == last ? out : p->ping);
    return mark_silence(scale, last, out);
}

static Scale general_join(const Program *p, const Stage *stage, const part *partials, const Scale *each, void *out)
{
    int shifts[MAX_RADIX];
    Scale scale = common_scale(each, (int)stage->radix, shifts);
    const int64_t span = 2 * stage->size / stage->radix;
    part *aligned = p->ping;
    for (int64_t j = 0; j < stage->radix; j++)
        for (int64_t i = j * span, shift = shifts[j]; i < (j + 1) * span; i++)
            aligned[i] = (part)round_half_even(partials[i], (int)shift);
    return mark_silence(general_stage(p, stage, aligned, true, scale, out), stage, out);
}

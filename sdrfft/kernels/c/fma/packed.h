/* A quicker way in for samples of up to 16 bits, with the same result as `enter`. They stay packed in 32 bits, where one
 * operation squares them, and the first stage unpacks them as it loads them. */
#pragma once

INLINE bool can_stay_packed(const Program *p, const Chain *c, const Samples *s)
{
    const bool pairs = s->components == 2;
    const bool fits = c->frames_in_lanes ? s->type == I16 && pairs && c->size >= 4
                                         : (s->type == I16 || (s->type < I16 && pairs)) && c->columns % W == 0;
    return fits && !p->job.remove_dc && p->job.taps == 1 && (c->steps->radix == 4 || c->steps->radix == 2);
}

/* The peaks that `fill` would find. False where its roundings could take one across a power of two. */
INLINE bool as_rounded_peaks(uints exact, SampleType type, floats *peaks)
{
    const uints bits = (uints)to_floats(exact) & INT32_MAX; /* 2^31 is negative as an int */
    const float lift = (float)(1 << lifted_bits(type));
    *peaks = (floats)bits * (lift * lift);
    return !largest_lane((uints)(((bits + 4) ^ (bits - 4)) >> 23 != 0) & exact >> 24);
}

/* A frame's largest squared magnitude. Bytes go to the top of 16 bits in `spare`, and real frames are paired there.
 * `*words` then points to that. */
static uint32_t scan_packed(const Frame *f, int64_t size, int16_t *restrict spare, const char **words)
{
    const char *data = f->data;
    uints top = {0};
    *words = (const char *)spare;
    if (f->kind->components == 1) {
        const char *second = f->second;
        _Pragma("GCC unroll 2") for (int64_t i = 0; i < size; i += W) {
            const uints x = widen_16(data + 2 * i) | (second ? widen_16(second + 2 * i) << 16 : (uints){0});
            store(spare + 2 * i, (floats)x);
            top = larger(top, squares(x));
        }
    } else if (f->kind->type == I16) {
        *words = data;
        _Pragma("GCC unroll 4") for (int64_t i = 0; i < size; i += W)
            top = larger(top, squares((uints)load(data + 4 * i)));
    } else {
        const uints sign = (uints){0} + (f->kind->type == U8 ? 0x80808080 : 0);
        _Pragma("GCC unroll 4") for (int64_t i = 0; i < size; i += W) {
            const uints x = lift_bytes(data + 2 * i) ^ sign;
            store(spare + 2 * i, (floats)x);
            top = larger(top, squares(x));
        }
    }
    return largest_lane(top) >> 2 * (lifted_bits(f->kind->type) - lifted_bits(I16));
}

/* W frames, a frame in each lane of `words`. Returns their largest squared magnitudes. */
static uints transpose_packed(const Frame *frames, int64_t count, int64_t size, floats *words)
{
    const char *rows[W];
    uints top = {0};
    for (int64_t n = 0; n < W; n++)
        rows[n] = frames[least(n, count - 1)].data;
    for (int64_t start = 0; start < size; start += 4) {
        const int64_t at = least(start, size - 4);
        floats four[4];
        four_columns(rows, 4 * at, four);
        UNROLLED for (int i = 0; i < 4; i++)
            words[at + i] = four[i], top = larger(top, squares((uints)four[i]));
    }
    return top;
}

INLINE void unpacking_butterflies(const Step *s, const char *words, Cell *x, Pass *pass, int r, bool shared)
{
    const floats entry = pass->entry;
    const float *table = s->table;
    const int64_t stride = s->stride;
    const uintptr_t pace = pass->pace;
    uintptr_t ahead = pass->ahead;
    for (const Cell *end = x + stride; x < end; x++, words += sizeof(floats), table += shared ? r : r * W) {
        Cell t[4];
        for (int m = 0; m < r; m++)
            t[m] = scaled(load_samples(words, NULL, m * stride * W, I16, true),
                          (shared ? splat(table[m]) : ((const floats *)table)[m]) * entry);
        adder_matrix(t, r, NULL);
        for (int l = 0; l < r; l++)
            x[l * stride].re = t[l].re, x[l * stride].im = t[l].im;
        fetch(ahead += pace);
    }
    pass->ahead = ahead;
}

static __attribute__((noinline)) void first_step_unpacking(const Step *s, const char *words, Cell *x, Pass *pass)
{
    if (s->factors == WINDOW)
        s->radix == 4 ? unpacking_butterflies(s, words, x, pass, 4, false) : unpacking_butterflies(s, words, x, pass, 2, false);
    else
        s->radix == 4 ? unpacking_butterflies(s, words, x, pass, 4, true) : unpacking_butterflies(s, words, x, pass, 2, true);
}

/* Takes one frame, or with frames in lanes up to W, through the entry and the first step. False if it cannot. */
INLINE bool enter_packed(const Program *p, const Chain *c, const Frame *frames, int64_t count, Head *heads, Pass *pass)
{
    const Samples *s = frames->kind;
    const char *words = (const char *)c->matrix;
    floats peaks;
    if (!can_stay_packed(p, c, s))
        return false;
    const uints exact = c->frames_in_lanes ? transpose_packed(frames, count, c->size, (floats *)c->matrix)
                                           : (uints){0} + scan_packed(frames, c->size, p->entered, &words);
    if (!as_rounded_peaks(exact, s->type, &peaks))
        return false;
    pass->entry = fill_heads(p, frames, count, peaks, heads);
    first_step_unpacking(c->steps, words, c->frames_in_lanes ? c->buffer : c->matrix, pass);
    return true;
}

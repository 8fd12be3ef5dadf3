/* How samples enter at 24 bits: as floats, into a matrix, with their peak. Twin of `enter_by_magnitude`. */
#pragma once

/* The samples of one transform. Real ones have a `second` frame for their imaginary part, or NULL. */
typedef struct {
    const Samples *kind;
    const char *data, *second;
} Frame;

/* Partial DFTs `first` to `end` of `ratio`, whose samples go to matrices that are `apart` cells from each other. */
typedef struct {
    int ratio, first, end;
    int64_t apart;
} Hand;

/* Rows of `columns` samples, each in whole cells. They are the whole frame's, or with a `hand` those of each partial. */
typedef struct {
    Cell *cells;
    int64_t rows, columns;
    const Hand *hand;
} Matrix;

/* Integers go to the top of their lanes, which takes fewer operations than a sign does. This is how far up. */
INLINE int lifted_bits(SampleType type) { return type == U8 ? 23 : type == I8 ? 24 : type == I16 ? 16 : 0; }

INLINE floats from_top_byte(uints x, SampleType type) { return to_floats(type == U8 ? x ^ 0x80800000 : x); }

INLINE floats load_real(const char *from, SampleType type)
{
    return type == F32   ? load(from)
           : type == I32 ? to_floats((uints)load(from))
           : type == I16 ? to_floats(widen_16(from) << 16)
                         : from_top_byte(widen_8(from) << 24, type);
}

/* W samples from index `i` on. `type` and `pairs` are the frame's own, passed as constants. */
INLINE Cell load_samples(const char *data, const char *second, int64_t i, SampleType type, bool pairs)
{
    const int64_t at = i * (type <= I8 ? 1 : type == I16 ? 2 : 4) << pairs;
    if (!pairs)
        return (Cell){load_real(data + at, type), second ? load_real(second + at, type) : splat(0)};
    if (type <= I8) {
        const uints x = widen_16(data + at);
        return (Cell){from_top_byte(x << 24, type), from_top_byte(x << 16 & 0xFF000000, type)};
    }
    if (type == I16) {
        const uints x = (uints)load(data + at);
        return (Cell){to_floats(x << 16), to_floats(x & 0xFFFF0000)};
    }
    const Cell x = load_pairs(data + at);
    return type == F32 ? x : (Cell){to_floats((uints)x.re), to_floats((uints)x.im)};
}

#define BY_LOADED_TYPE(f, ACTION) \
    switch ((f)->kind->type * 2 + (f)->kind->components - 1) { \
    case 2 * U8: ACTION(U8, false); \
    case 2 * I8: ACTION(I8, false); \
    case 2 * I16: ACTION(I16, false); \
    case 2 * I32: ACTION(I32, false); \
    case 2 * F32: ACTION(F32, false); \
    case 2 * U8 + 1: ACTION(U8, true); \
    case 2 * I8 + 1: ACTION(I8, true); \
    case 2 * I16 + 1: ACTION(I16, true); \
    case 2 * I32 + 1: ACTION(I32, true); \
    default: ACTION(F32, true); \
    }

/* Fewer than W samples from index `i` on, and then the last of them again, which changes no peak. */
static Cell load_few(const Frame *f, int64_t i, int64_t count)
{
    char copies[2][8 * W];
    const int64_t bytes = f->kind->stride;
    for (int64_t n = 0; n < W; n++) {
        memcpy(copies[0] + n * bytes, f->data + (i + least(n, count - 1)) * bytes, bytes);
        if (f->second)
            memcpy(copies[1] + n * bytes, f->second + (i + least(n, count - 1)) * bytes, bytes);
    }
#define LOAD_COPIES(type, pairs) return load_samples(copies[0], f->second ? copies[1] : NULL, 0, type, pairs)
    BY_LOADED_TYPE(f, LOAD_COPIES)
}

/* A mean, as the sum of two floats. */
typedef struct {
    Cell high, low;
} Mean;

INLINE Cell less_mean(Cell x, const Mean *mean) { return mean ? minus(minus(x, mean->high), mean->low) : x; }

INLINE uints widen_peak(uints top, Cell x) { return larger(top, (uints)(x.re * x.re + x.im * x.im)); /* NaN is the largest */ }

INLINE uints put_cell(Cell *to, Cell x, const Mean *mean, uints top)
{
    x = less_mean(x, mean);
    to->re = x.re, to->im = x.im;
    return widen_peak(top, x);
}

INLINE uint32_t fill_as(const Frame *f, Matrix m, const Mean *mean, SampleType type, bool pairs)
{
    const char *data = f->data, *second = f->second;
    uints top = {0}, other = {0};
    for (int64_t start = 0, end = m.rows * m.columns; start < end; start += m.columns) {
        int64_t i = start;
        for (; i + 2 * W <= start + m.columns; i += 2 * W, m.cells += 2) {
            top = put_cell(m.cells, load_samples(data, second, i, type, pairs), mean, top);
            other = put_cell(m.cells + 1, load_samples(data, second, i + W, type, pairs), mean, other);
        }
        for (; i < start + m.columns; i += W)
            top = put_cell(m.cells++, load_samples(data, second, least(i, start + m.columns - W), type, pairs), mean, top);
    }
    return largest_lane(larger(top, other));
}

static uint32_t fill_hand(const Frame *f, Matrix m, const Mean *mean); /* in deal.h */

/* Returns the bits of the largest squared magnitude. `mean` may be NULL. */
static uint32_t fill(const Frame *f, Matrix m, const Mean *mean)
{
    if (m.columns % W == 0)
        m.columns *= m.rows, m.rows = 1;
    if (m.hand)
        return fill_hand(f, m, mean);
    if (m.columns < W) {
        uints top = {0};
        for (int64_t row = 0; row < m.rows; row++)
            top = put_cell(m.cells + row, load_few(f, row * m.columns, m.columns), mean, top);
        return largest_lane(top);
    }
#define FILL(type, pairs) return mean ? fill_as(f, m, &(Mean){mean->high, mean->low}, type, pairs) : fill_as(f, m, NULL, type, pairs)
    BY_LOADED_TYPE(f, FILL)
}

INLINE uint32_t fold_as(const Program *p, const Frame *f, Matrix m, const Mean *mean, SampleType type, bool pairs)
{
    const char *data = f->data, *second = f->second;
    const float *weights = p->narrow_weights;
    const int64_t size = p->size, length = p->length;
    uints top = {0};
    for (int64_t start = 0; start < size; start += m.columns)
        for (int64_t column = 0; column < m.columns; column += W) {
            const int64_t first = start + (m.columns < W ? 0 : least(column, m.columns - W));
            Cell sum = {0};
            for (int64_t i = first; i < length; i += size) {
                const Cell x = less_mean(m.columns < W ? load_few(f, i, m.columns) : load_samples(data, second, i, type, pairs), mean);
                const floats weight = load(weights + i); /* the lanes past a short row are never used */
                sum = plus(sum, (Cell){x.re * weight, x.im * weight}), top = widen_peak(top, x);
            }
            if (m.cells)
                m.cells->re = sum.re, m.cells++->im = sum.im;
            else /* to be dealt out */
                store((float *)p->ping + first, sum.re), store((float *)p->ping + size + first, sum.im);
        }
    return largest_lane(top);
}

/* `fill`, or for a filter bank the same with its fold. The peak is that of the samples. */
static uint32_t fill_frame(const Program *p, const Frame *f, Matrix m, const Mean *mean)
{
    if (p->job.taps == 1)
        return fill(f, m, mean);
    if (m.hand) {
        const uint32_t top = fill_frame(p, f, (Matrix){NULL, 1, p->size}, mean);
        fill(&(Frame){&(Samples){.type = F32, 1, 4}, p->ping, (const char *)((float *)p->ping + p->size)}, m, NULL);
        return top;
    }
#define FOLD(type, pairs) return fold_as(p, f, m, mean, type, pairs)
    BY_LOADED_TYPE(f, FOLD)
}

INLINE void mean_as(const Program *p, const Frame *f, double mean[2], SampleType type, bool pairs)
{
    typedef double half __attribute__((vector_size(4 * W)));
    typedef half loose_half __attribute__((aligned(8), may_alias));
    union { half halves[2 * MEAN_SUMS / W]; double each[MEAN_SUMS]; } re = {0}, im = {0};
    const double *weights = p->weights;
    int64_t i = 0;
    for (const int64_t size = p->length; i + MEAN_SUMS <= size;)
        UNROLLED for (int n = 0; n < 2 * MEAN_SUMS / W; n += 2, i += W) {
            const Cell x = load_samples(f->data, f->second, i, type, pairs);
            const union { doubles all; half halves[2]; } a = {TO_DOUBLES(x.re)}, b = {TO_DOUBLES(x.im)};
            UNROLLED for (int h = 0; h < 2; h++) {
                const half weight = weights ? (half)((const loose_half *)(weights + i))[h] : (half){0} + 1;
                re.halves[n + h] += a.halves[h] * weight, im.halves[n + h] += b.halves[h] * weight;
            }
        }
    double sums[2][MEAN_SUMS];
    memcpy(sums[0], &re, sizeof re), memcpy(sums[1], &im, sizeof im);
    for (; i < p->length; i += W) {
        const int64_t count = least(W, p->length - i);
        const Cell x = load_few(f, i, count);
        for (int64_t n = 0; n < count; n++) {
            const double weight = weights ? weights[i + n] : 1;
            sums[0][(i + n) % MEAN_SUMS] += x.re[n] * weight, sums[1][(i + n) % MEAN_SUMS] += x.im[n] * weight;
        }
    }
    mean[0] = mean_of(p, sums[0]), mean[1] = mean_of(p, sums[1]);
}

/* `weighted_mean`, straight from samples that floats hold exactly. */
static void mean_of_frame(const Program *p, const Frame *f, double mean[2])
{
#define MEAN(type, pairs) mean_as(p, f, mean, type, pairs); break
    BY_LOADED_TYPE(f, MEAN)
}

INLINE float float_of(uint32_t bits)
{
    float value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

INLINE void add_counts(Head *head, const Head *second)
{
    head->clipped += second->clipped, head->nonfinite += second->nonfinite;
}

INLINE Samples samples_at(const Frame *f, const char *data)
{
    Samples s = *f->kind;
    s.data = data;
    return s;
}

static void count_frames_clipped(const Program *p, const Frame *f, Head *head)
{
    Head more = {0};
    count_clipped(p, samples_at(f, f->data), head);
    if (f->second)
        count_clipped(p, samples_at(f, f->second), &more), add_counts(head, &more);
}

/* Any frame, by way of doubles. Its samples are scaled down by 2^*coarse. */
static uint32_t fill_slowly(const Program *p, const Frame *f, Matrix m, Head *head, int *coarse)
{
    const int64_t size = p->length;
    double *restrict values = p->values, top = finite_values(p, samples_at(f, f->data), values, head), mean[2] = {0};
    if (f->second) {
        Head more = {0};
        double *restrict second = (double *)p->sums;
        top = fmax(top, finite_values(p, samples_at(f, f->second), second, &more));
        for (int64_t i = 0; i < size; i++)
            values[2 * i + 1] = second[2 * i];
        add_counts(head, &more);
    }
    if (p->job.remove_dc)
        weighted_mean(p, values, mean);
    frexp(top, coarse);
    *coarse = *coarse < -900 ? -900 : *coarse;
    const double factor = power_of_two(-*coarse);
    const float high[2] = {(float)(mean[0] * factor), (float)(mean[1] * factor)};
    const float low[2] = {(float)(mean[0] * factor - high[0]), (float)(mean[1] * factor - high[1])};
    float *restrict narrow = p->entered;
    for (int64_t i = 0; i < size; i++)
        UNROLLED for (int c = 0; c < 2; c++)
            narrow[2 * i + c] = (float)(values[2 * i + c] * factor - high[c]) - low[c];
    return fill_frame(p, &(Frame){&(Samples){.type = F32, 2, 8}, (const char *)narrow}, m, NULL);
}

/* Squared peaks between these come from floats that have neither overflowed nor underflowed. */
#define LEAST_PEAK 0x1p-80f
#define MOST_PEAK 0x1p80f

/* No sample is on a rail while the squared peak is under this. */
INLINE float clipping_peak(const Samples *s)
{
    const float rail = (float)s->high_rail * (float)(1 << lifted_bits(s->type));
    return s->type < F32 ? 0.999f * rail * rail : INFINITY;
}

/* The bits by which a squared peak, which is normal, says that its frame must be scaled down. And the factor for that. */
#define EXPONENT_OF(peak_bits) ((((peak_bits) >> 23) - 125) >> 1)
#define FACTOR_BITS(exponent) ((127 - (exponent)) << 23)

/* Fills the matrix and the head, and returns the factor that brings every magnitude under 1. */
INLINE float enter(const Program *p, const Frame *f, Matrix m, Head *head)
{
    const SampleType type = f->kind->type;
    int coarse = -lifted_bits(type);
    uint32_t top = UINT32_MAX;
    float offset = 0;
    *head = (Head){0};
    if (!p->job.remove_dc && type != F64) {
        top = fill_frame(p, f, m, NULL);
    } else if (type != F64 && type != I32) {
        double mean[2];
        mean_of_frame(p, f, mean);
        const float re = (float)mean[0], im = (float)mean[1];
        top = fill_frame(p, f, m, &(Mean){{splat(re), splat(im)}, {splat((float)(mean[0] - re)), splat((float)(mean[1] - im))}});
        offset = re * re + im * im;
    }
    const float peak = float_of(top);
    if (!(peak < MOST_PEAK && peak > LEAST_PEAK && peak > LEAST_PEAK * offset) && (top || offset || type == F32))
        top = fill_slowly(p, f, m, head, &coarse);
    else if ((offset ? 2 * (peak + offset) : peak) >= clipping_peak(f->kind))
        count_frames_clipped(p, f, head);
    const int fine = top >> 23 ? EXPONENT_OF((int)top) : top ? (ilogbf(float_of(top)) + 2) >> 1 : 0;
    head->inexact = top != 0;
    head->exponent = (top ? coarse + fine : 0) - (int)f->kind->full_scale_bits;
    return float_of(FACTOR_BITS(fine));
}

/* Pairs give their peaks too. */
INLINE uints components_as(const char *const rows[W], int64_t bytes, floats *to, SampleType type, bool pairs)
{
    const int size = type <= I8 ? 1 : type == I16 ? 2 : 4, each = 4 / size, step = pairs ? 1 : 2;
    const char *own[W];
    uints top = {0};
    memcpy(own, rows, sizeof own);
    for (int64_t start = 0; start < bytes; start += 16) {
        const int64_t at = least(start, bytes - 16);
        floats four[4], before = {0}, *next = to + (uint64_t)at / size * step;
        four_columns(own, at, four);
        UNROLLED for (int i = 0; i < 4 * each; i++) {
            const uints x = (uints)four[i / each] << 8 * size * (each - 1 - i % each);
            const floats value = type == F32   ? (floats)x
                                 : type == I32 ? to_floats(x)
                                 : type == I16 ? to_floats(i % each ? x & 0xFFFF0000 : x)
                                               : from_top_byte(i % each ? x & 0xFF000000 : x, type);
            if (pairs && i % 2)
                top = widen_peak(top, (Cell){before, value});
            next[i * step] = before = value;
        }
    }
    return top;
}

/* W frames of at least 16 bytes, a frame in each lane. Real ones go into every other vector. */
static uints components(const char *const rows[W], const Frame *f, int64_t size, floats *to)
{
#define COMPONENTS(type, pairs) return components_as(rows, size * f->kind->stride, to, type, pairs)
    BY_LOADED_TYPE(f, COMPONENTS)
}

/* From the squared peak of the frame in each lane, which is zero or normal. Returns the factors. */
INLINE floats fill_heads(const Program *p, const Frame *frames, int64_t count, floats peaks, Head *heads)
{
    const Samples *s = frames->kind;
    const ints live = peaks != 0, fine = EXPONENT_OF((ints)peaks) & live;
    const ints exponents = ((fine - lifted_bits(s->type)) & live) - (int32_t)s->full_scale_bits;
    const float clipping = clipping_peak(s);
    for (int64_t n = 0; n < count; n++) {
        heads[n] = (Head){.exponent = exponents[n], .inexact = -live[n]};
        if (peaks[n] >= clipping)
            count_frames_clipped(p, frames + n, heads + n);
    }
    return (floats)FACTOR_BITS(fine);
}

/* `enter` for up to W frames at once, straight into the lanes. False if one of them needs more care than this takes. */
static bool enter_lanes(const Program *p, const Frame *frames, int64_t count, Cell *cells, Head *heads, floats *factors)
{
    const Samples *s = frames->kind;
    const int64_t size = p->size;
    if (p->job.remove_dc || p->job.taps > 1 || s->type == F64 || size * s->stride < 16)
        return false;
    const char *first[W], *second[W];
    int32_t paired[W];
    for (int64_t n = 0; n < W; n++) {
        const Frame *f = frames + least(n, count - 1);
        first[n] = f->data, second[n] = f->second ? f->second : f->data, paired[n] = -(f->second != NULL);
    }
    uints top = components(first, frames, size, &cells->re);
    if (s->components == 1) {
        components(second, frames, size, &cells->im);
        const ints keep = (ints)load(paired);
        for (Cell *x = cells; x < cells + size; x++)
            x->im = (floats)((ints)x->im & keep), top = widen_peak(top, *x);
    }
    const floats peaks = (floats)top;
    if (s->type == F32 && largest_lane((uints)~((peaks < MOST_PEAK) & (peaks > LEAST_PEAK))))
        return false;
    *factors = fill_heads(p, frames, count, peaks, heads);
    return true;
}

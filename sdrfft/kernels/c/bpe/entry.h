/* How samples enter the transform. Twin of `entry.py`. */
#pragma once

enum { RARE_TIES_UPSHIFT = 4 };

/* A frame at the working width, yet to be scaled up and windowed. */
typedef struct {
    const part *words;
    const word *window; /* NULL if rectangular */
    int up;
    bool away; /* ties are common, so the window rounds them away from zero */
} Entered;

/* W words from index `i` on. `window` and `away` are the frame's own, passed as constants. */
INLINE lanes entered_lanes(Entered e, int64_t i, bool window, bool away)
{
    lanes x = (lanes)((uparts)load(e.words + 2 * i) << e.up);
    if (!window)
        return x;
    lanes t = load(e.window + i);
    if (!away)
        return scale_parts(x, t);
    lanes sign = (lanes)((parts)(x ^ t) >> (PRECISION - 1));
    return subtract_parts(scale_parts(magnitude(x), magnitude(t)) ^ sign, sign);
}

INLINE part entered_part(Entered e, int64_t i)
{
    int64_t x = e.words[i] * ((int64_t)1 << e.up);
    if (!e.window)
        return (part)x;
    x *= ((const part *)e.window)[i];
    return (part)round_half_up(x - (e.away && x < 0), PRECISION - 1);
}

static void widen_integers(Samples s, int64_t size, part *restrict to)
{
    if (s.type == U8) {
        WIDEN(uint8_t, 2 * x - 255)
    } else if (s.type == I8) {
        WIDEN(int8_t, x)
    } else {
        WIDEN(int16_t, x)
    }
}

INLINE int level_of(double peak)
{
    return peak >= 0x1p-1000 ? (int)(bits_of(peak * (1 - 0x1p-20)) >> 52) - 1022 : peak ? -1000 : 0;
}

/* A filter bank's frame, times its window, onto its first `size` samples. */
static void fold(const Program *p, double *values)
{
    const int64_t size = p->size;
    for (int64_t i = 0; i < size; i++)
        values[2 * i] *= p->weights[i], values[2 * i + 1] *= p->weights[i];
    for (int64_t start = size; start < p->length; start += size) {
        const double *restrict x = values + 2 * start, *restrict weights = p->weights + start;
        for (int64_t i = 0; i < size; i++)
            values[2 * i] += x[2 * i] * weights[i], values[2 * i + 1] += x[2 * i + 1] * weights[i];
    }
}

/* Each of the three ways in returns the bits by which the frame is scaled up in all, and fills in `e` and `head`. */

INLINE int enter_small_integers(const Program *p, Samples s, part *scratch, Entered *e, Head *head)
{
    const int64_t size = p->size;
    if (PRECISION == 16 && s.type == I16 && s.components == 2)
        e->words = (const part *)s.data;
    else
        widen_integers(s, size, scratch);
    const int64_t peak = peak_of(e->words, size);
    if (peak >= s.high_rail)
        count_clipped(p, s, head);
    head->level = level_of(peak);
    const int room = p->job.scale_up ? headroom(peak, p->job.entry_limit) : 0;
    e->up = room > 0 ? room : 0;
    e->away = e->up > RARE_TIES_UPSHIFT;
    head->inexact = e->window && peak;
    return e->up;
}

static int enter_any(const Program *p, Samples s, part *restrict words, Entered *e, Head *head)
{
    const int64_t size = p->size, limit = p->job.entry_limit;
    double *restrict to = p->values;
    const bool reshaped = p->job.remove_dc || p->job.taps > 1;
    double top = finite_values(p, s, to, head), highest = 0;
    if (p->job.remove_dc) {
        double mean[2];
        weighted_mean(p, to, mean);
        for (int64_t i = 0; i < p->length; i++)
            to[2 * i] -= mean[0], to[2 * i + 1] -= mean[1];
    }
    if (p->job.taps > 1)
        fold(p, to);
    if (reshaped)
        top = largest_magnitude(to, 2 * size);
    head->level = level_of(top);
    const bool whole = s.type < F32 && !reshaped;
    for (int64_t i = 0; whole && top == limit + 1 && i < 2 * size; i++) /* -limit - 1 fits, and limit + 1 does not */
        highest = to[i] > highest ? to[i] : highest;
    const bool rounded = whole ? highest > limit || top > limit + 1 : top > 0;
    int up = headroom(top, limit);
    up = up > 900 ? 900 : whole && !rounded && (up < 0 || !p->job.scale_up) ? 0 : up;
    const double factor = power_of_two(up);
    for (int64_t i = 0; i < 2 * size; i++)
        words[i] = (part)(int32_t)rint(to[i] * factor);
    e->away = !rounded && up > RARE_TIES_UPSHIFT;
    head->inexact = e->window ? top > 0 : rounded;
    return up;
}

static int enter_floats(const Program *p, Samples s, part *restrict to, Entered *e, Head *head)
{
    const int64_t size = p->size;
    int32_t bits = 0;
    for (int64_t i = 0; i < size * s.components; i++) {
        int32_t magnitude_bits = ((const int32_t *)s.data)[i] & INT32_MAX;
        bits = magnitude_bits > bits ? magnitude_bits : bits;
    }
    float top;
    memcpy(&top, &bits, sizeof top);
    if (!(top > 1e-20f && top < 1e20f)) /* NaN too */
        return enter_any(p, s, to, e, head);
    const int up = headroom(top, p->job.entry_limit);
    const float factor = (float)power_of_two(up);
    WIDEN(float, (part)(int32_t)rintf(x * factor))
    head->inexact = true, head->level = level_of(top);
    return up;
}

/* Frame `frame` of the samples, in place if it has the working width, else in `scratch`. */
INLINE void enter(const Program *p, Samples s, int64_t frame, part *scratch, Entered *e, Head *head)
{
    *e = (Entered){scratch, p->window, 0, false};
    s = from_frame(p, s, frame);
    *head = (Head){0};
    const bool by_doubles = p->job.remove_dc || p->job.taps > 1 || s.type == I32 || s.type == F64;
    int up = by_doubles      ? enter_any(p, s, scratch, e, head)
             : s.type == F32 ? enter_floats(p, s, scratch, e, head)
                             : enter_small_integers(p, s, scratch, e, head);
    e->away &= PRECISION == 16 && e->window;
    head->exponent = -up - (int)s.full_scale_bits, head->level -= (int)s.full_scale_bits;
}

INLINE void deal_by_four(Entered e, int64_t size, word *out, bool window, bool away)
{
    for (int64_t i = 0; i < size; i += 4 * W) {
        lanes x[4];
        UNROLLED for (int n = 0; n < 4; n++)
            x[n] = entered_lanes(e, i + n * W, window, away);
        UNROLLED for (int round = 0; round < 2; round++) {
            lanes a = x[0], b = x[1], c = x[2], d = x[3];
            x[0] = SHUFFLE(a, b, EVEN), x[1] = SHUFFLE(c, d, EVEN), x[2] = SHUFFLE(a, b, ODD),
            x[3] = SHUFFLE(c, d, ODD);
        }
        UNROLLED for (int j = 0; j < 4; j++)
            store(out + (j * size + i) / 4, x[j]);
    }
}

/* Scales and windows a frame, and deals it out: processor j of `ratio` takes x[ratio·n + j]. */
static void deal(Entered e, int64_t size, int64_t ratio, part *out)
{
    if (ratio == 4 && size % (4 * W) == 0) {
        if (e.away)
            deal_by_four(e, size, (word *)out, true, true);
        else
            deal_by_four(e, size, (word *)out, e.window, false);
        return;
    }
    int64_t n = 0;
    if (ratio == 1)
        for (; n + W <= size; n += W)
            store(out + 2 * n, entered_lanes(e, n, e.window, e.away));
    for (; n < size / ratio; n++)
        for (int64_t j = 0; j < ratio; j++)
            UNROLLED for (int c = 0; c < 2; c++)
                out[2 * (j * (size / ratio) + n) + c] = entered_part(e, 2 * (ratio * n + j) + c);
}

/* `sdrfft.fft` at any precision: frames fitted to the working width, their transforms, and their exponents.
 * Twin of `enter` in `entry.py`, and of `dft` in `reference.py`. */
#pragma once

enum { STRETCH = 128 };

/* The power of two that brings `top` nearest under `limit`, as `headroom`, for subnormal numbers too. */
INLINE int any_headroom(double top, int64_t limit)
{
    return top && top < 0x1p-900 ? headroom(top * 0x1p200, limit) + 200 : headroom(top, limit);
}

static bool any_above(Samples s, int64_t count, int64_t limit)
{
    bool above = false;
    for (int64_t i = 0; i < count; i++)
        above |= (s.type == I16 ? ((const int16_t *)s.data)[i] : ((const double *)s.data)[i]) > limit;
    return above;
}

/* Two factors, since one might not be a number of this type. Meanwhile the next frame is fetched. */
#define FIT(type, number) \
    const number first = (number)power_of_two(up / 2), second = (number)power_of_two(up - up / 2); \
    const type *x = (const type *)s.data; \
    for (int64_t start = 0, length; start < count; start += length) { \
        length = count - start < STRETCH ? count - start : STRETCH; \
        UNROLLED for (size_t line = 0; line < STRETCH * sizeof(type); line += 64) \
            __builtin_prefetch((const void *)((uintptr_t)(x + start) + count * sizeof(type) + line), 0, 2); \
        for (int64_t i = start; i < start + length; i++) \
            to[i] = (part)(int32_t)_Generic(first, float: rintf, double: rint)(x[i] * first * second); \
    }

/* One frame, of I16, F32 or F64. False if it is not finite. */
static bool fit_frame(const Program *p, Samples s, const Dft *dft, part *restrict to, int64_t *exponent)
{
    const int64_t count = 2 * p->size, limit = p->job.entry_limit;
    union { int32_t bits; float value; } narrow = {0}; /* with their signs off, the bits of floats order them */
    int16_t low = 0, high = 0;
    for (int64_t i = 0; s.type == F32 && i < count; i++) {
        const int32_t bits = ((const int32_t *)s.data)[i] & INT32_MAX;
        narrow.bits = bits > narrow.bits ? bits : narrow.bits;
    }
    for (int64_t i = 0; s.type == I16 && i < count; i++) {
        const int16_t x = ((const int16_t *)s.data)[i];
        low = x < low ? x : low, high = x > high ? x : high;
    }
    const double top = s.type == F32   ? narrow.value
                       : s.type == I16 ? (high > -low ? high : -low)
                                       : largest_magnitude((const double *)s.data, count);
    if (!isfinite(top))
        return false;
    int up = any_headroom(top, limit);
    if (dft->whole && (top <= limit || (top == limit + 1 && s.type != F32 && !any_above(s, count, limit))))
        up = up < 0 || !dft->scale_up ? 0 : up;
    if (s.type == F64) {
        FIT(double, double);
    } else if (s.type == F32) {
        FIT(float, float);
    } else {
        FIT(int16_t, float);
    }
    *exponent = -up;
    return true;
}

#define SWAP_PAIRS(type, array, count) \
    for (type *x = (array), *end = x + 2 * (count); x < end; x += 2) { \
        const type re = x[0]; \
        x[0] = x[1], x[1] = re; \
    }

/* Swapping the real and imaginary parts on both sides inverts a DFT. False if a frame is not finite. */
static bool dft_frames(Program *p, Samples s, const Dft *dft)
{
    const int64_t size = p->size;
    const bool in_place = PRECISION == 16 && s.type == I16 && !dft->scale_up && !dft->inverse;
    for (int64_t done = 0, count; done < dft->frames; done += count) {
        count = dft->frames - done < dft->at_once ? dft->frames - done : dft->at_once;
        int64_t *out = dft->mantissa + 2 * done * size, *exponent = dft->exponent + done;
        for (int64_t n = 0; n < count; n++)
            if (in_place)
                exponent[n] = 0;
            else if (!fit_frame(p, from_frame(p, s, done + n), dft, (part *)dft->words + 2 * n * size, exponent + n))
                return false;
        if (dft->inverse)
            SWAP_PAIRS(part, dft->words, count * size)
        Scale scales[RUN];
        p->unit->transform(p, p->branch_count - 1, count, in_place ? from_frame(p, s, done).data : dft->words, NULL, out,
                           scales);
        if (dft->inverse)
            SWAP_PAIRS(int64_t, out, count * size)
        for (int64_t n = 0; n < count; n++) {
            exponent[n] = scales[n].exponent == SILENT ? 0 : exponent[n] + scales[n].exponent;
            dft->saturated[done + n] = scales[n].saturated;
        }
    }
    return true;
}

/* Operations on vectors, in plain C wherever the instruction set has nothing better. See `vectors.h`. */
#pragma once

/* A float from 2^23 to 2^24 has a last bit of 1. So adding a product to OFFSET plus an integer rounds the sum to an
 * integer, with ties to even, as long as it stays within ±2^22. */
#define OFFSET 0x1.8p23f

typedef floats loose_floats __attribute__((aligned(1), may_alias));
typedef quad loose_quad __attribute__((aligned(1), may_alias));
typedef double doubles __attribute__((vector_size(8 * W)));

INLINE floats load(const void *from) { return *(const loose_floats *)from; }
INLINE void store(void *to, floats x) { *(loose_floats *)to = x; }
INLINE floats splat(float value) { return value - (floats){0}; }
INLINE floats to_floats(uints x) { return __builtin_convertvector((ints)x, floats); }
#define TO_DOUBLES(x) __builtin_convertvector(x, doubles)

#ifdef fused
#define add_product(sum, x, w) fused(x, w, sum)
#define add_square(sum, x) fused(x, x, sum)
#define add_scaled(sum, x, power_of_two) fused(x, power_of_two, sum)
#else /* a double holds any product of floats exactly */
INLINE floats add_product(floats sum, floats x, floats w)
{
    return __builtin_convertvector(TO_DOUBLES(sum) + 0x1.8p52 + TO_DOUBLES(x) * TO_DOUBLES(w) - 0x1.8p52, floats);
}
INLINE floats add_square(floats sum, floats x)
{
    return __builtin_convertvector(TO_DOUBLES(x) * TO_DOUBLES(x) + TO_DOUBLES(sum), floats);
}
INLINE floats add_scaled(floats sum, floats x, floats power_of_two) { return sum + x * power_of_two; }
#endif

#ifndef keep_in_register
#define keep_in_register(x)
#endif

#ifndef larger
INLINE uints larger(uints a, uints b) { return b ^ ((a ^ b) & (uints)(a > b)); }
INLINE uints smaller(uints a, uints b) { return a ^ ((a ^ b) & (uints)(a > b)); }
#endif

#ifndef widen_8
#define WIDENED(name, type) \
    INLINE uints name(const void *from) \
    { \
        type narrow __attribute__((vector_size(W * sizeof(type)))); \
        memcpy(&narrow, from, sizeof narrow); \
        return __builtin_convertvector(narrow, uints); \
    }
WIDENED(widen_8, uint8_t)
WIDENED(widen_16, uint16_t)
INLINE uints lift_bytes(const void *from)
{
    const uints pairs = widen_16(from);
    return (pairs & 0xFF) << 8 | (pairs & 0xFF00) << 16;
}
INLINE uints squares(uints x)
{
    const uints re = (uints)((ints)(x << 16) >> 16), im = (uints)((ints)x >> 16);
    return re * re + im * im;
}
INLINE floats join_quads(const quad *q) { return load(q); }
#endif

/* Shuffles within each four lanes: 0 to 3 are those of `a`, and 4 to 7 those of `b`. */
#define PICK(base, i) (base + (i) % 4 + (i) / 4 * W)
#define FOUR_AT(base, p, q, r, s) PICK(base, p), PICK(base, q), PICK(base, r), PICK(base, s)
#if W == 4
#define EACH_FOUR(...) FOUR_AT(0, __VA_ARGS__)
#elif W == 8
#define EACH_FOUR(...) FOUR_AT(0, __VA_ARGS__), FOUR_AT(4, __VA_ARGS__)
#else
#define EACH_FOUR(...) FOUR_AT(0, __VA_ARGS__), FOUR_AT(4, __VA_ARGS__), FOUR_AT(8, __VA_ARGS__), FOUR_AT(12, __VA_ARGS__)
#endif
#ifdef __clang__
#define SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, EACH_FOUR(__VA_ARGS__))
#else
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (ints){EACH_FOUR(__VA_ARGS__)})
#endif

/* Four floats of every fourth row, from byte `at` on. */
INLINE floats load_fours(const char *const *rows, int64_t at)
{
    quad q[W / 4];
    UNROLLED for (int h = 0; h < W / 4; h++)
        q[h] = *(const loose_quad *)(rows[4 * h] + at);
    return join_quads(q);
}

/* Within each four lanes. */
INLINE void transpose_fours(const floats v[4], floats columns[4])
{
    const floats a = SHUFFLE(v[0], v[1], 0, 1, 4, 5), b = SHUFFLE(v[2], v[3], 0, 1, 4, 5);
    const floats c = SHUFFLE(v[0], v[1], 2, 3, 6, 7), d = SHUFFLE(v[2], v[3], 2, 3, 6, 7);
    columns[0] = SHUFFLE(a, b, 0, 2, 4, 6), columns[1] = SHUFFLE(a, b, 1, 3, 5, 7);
    columns[2] = SHUFFLE(c, d, 0, 2, 4, 6), columns[3] = SHUFFLE(c, d, 1, 3, 5, 7);
}

/* Four columns of W rows, from byte `at` of each row on. Lane i of each column comes from row i. */
INLINE void four_columns(const char *const rows[W], int64_t at, floats columns[4])
{
    floats v[4];
    UNROLLED for (int i = 0; i < 4; i++)
        v[i] = load_fours(rows + i, at);
    transpose_fours(v, columns);
}

/* W pairs of 32-bit parts. */
INLINE Cell load_pairs(const void *from)
{
    quad low[W / 4], high[W / 4];
    UNROLLED for (int h = 0; h < W / 4; h++)
        low[h] = ((const loose_quad *)from)[2 * h], high[h] = ((const loose_quad *)from)[2 * h + 1];
    const floats a = join_quads(low), b = join_quads(high);
    return (Cell){SHUFFLE(a, b, 0, 2, 4, 6), SHUFFLE(a, b, 1, 3, 5, 7)};
}

INLINE uint32_t largest_lane(uints x)
{
    uint32_t top = 0;
    for (int i = 0; i < W; i++)
        top = x[i] > top ? x[i] : top;
    return top;
}

/* Vector number `index` of `count` items starts here. The last one overlaps the one before, and so stays inside. */
INLINE int64_t vector_start(int64_t index, int64_t count)
{
    return (index + 1) * W <= count ? index * W : count < W ? 0 : count - W;
}

INLINE int64_t vectors_in(int64_t count) { return (count + W - 1) / W; }
INLINE int64_t least(int64_t a, int64_t b) { return a < b ? a : b; }

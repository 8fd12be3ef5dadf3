/* Word formats and scalar rounding, for the PRECISION that this unit is compiled with. Twin of `arithmetic.py`. */
#pragma once

#include <string.h>

#include "records.h"

#if PRECISION == 16
typedef int16_t part; /* a real or an imaginary part */
typedef uint16_t upart;
typedef int32_t word; /* a complex word, the real part in its low half; or one sum of products */
typedef uint32_t uword;
typedef float real;
enum { REAL_BITS = 23, REAL_BIAS = 127 };
#elif PRECISION == 24 /* the parts are held as floats while they are worked on */
typedef int32_t part;
typedef int32_t word;
typedef float real;
enum { REAL_BITS = 23, REAL_BIAS = 127 };
#else
typedef int32_t part;
typedef uint32_t upart;
typedef int64_t word;
typedef uint64_t uword;
typedef double real;
enum { REAL_BITS = 52, REAL_BIAS = 1023 };
#endif

enum { FRACTION = PRECISION - 2 };

#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 16")
#define PAIR(re, im) ((word)((uword)(upart)(re) | (uword)(upart)(im) << PRECISION))

INLINE int64_t bits_of(double value)
{
    int64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

/* Zero where that would underflow. */
INLINE double power_of_two(int exponent)
{
    uint64_t bits = (uint64_t)(exponent < -1023 ? 0 : exponent + 1023) << 52;
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

/* The largest k with peak · 2^k <= ceiling. The bits of positive floats order them, exponent first. */
INLINE int headroom(double peak, int64_t ceiling)
{
    return (int)((bits_of((double)ceiling) - bits_of(peak ? peak : 1)) >> 52);
}

INLINE int64_t round_half_up(int64_t sum, int shift) { return (sum + ((int64_t)1 << shift >> 1)) >> shift; }

INLINE int64_t round_half_even(int64_t sum, int shift)
{
    return shift ? (sum + ((int64_t)1 << (shift - 1)) - 1 + (sum >> shift & 1)) >> shift : sum;
}

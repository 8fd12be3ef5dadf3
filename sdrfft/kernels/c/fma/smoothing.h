/* An exponential average of levels in dB, taken as power. Twin of `smooth` in `power.py`, within 0.0001 dB. */
#pragma once

INLINE double power_of_level(float level)
{
    const float octaves = (level < 3000 ? level : 3000) * 0.332192809f, whole = octaves + OFFSET - OFFSET, x = octaves - whole;
    const float rest = 1 + x * (0.693147f + x * (0.2402212f + x * (0.0555071f + x * (0.0096755f + x * 0.0013276f))));
    return rest * ((union { uint64_t bits; double value; }){(uint64_t)((uint32_t)(int32_t)whole + 1023) << 52}).value;
}

/* Each row of `levels` in turn goes into `mean` with that weight, and is replaced by the result. */
static void smooth(float *restrict levels, int64_t rows, int64_t bins, double *restrict mean, double weight)
{
    for (; rows--; levels += bins)
        for (int64_t k = 0; k < bins; k++) {
            mean[k] = (1 - weight) * mean[k] + weight * power_of_level(levels[k]);
            const int32_t high = (int32_t)((uint64_t)bits_of(mean[k]) >> 32); /* the exponent, and 20 bits */
            levels[k] = level_of_power(float_of(0x3F800004 | (high & 0xFFFFF) << 3), (high >> 20) - 1023, 0);
        }
}

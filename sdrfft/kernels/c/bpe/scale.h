/* Exponents, and the account of rounding that goes with them. Twin of `scaled.py`, and of `align` in the model. */
#pragma once

#define SILENCE ((Scale){.exponent = SILENT})

INLINE Scale spread(Scale scale, const Stage *stage)
{
    scale.noise *= (float)stage->radix;
    scale.reach *= (float)stage->radix;
    return scale;
}

INLINE Scale shifted(Scale scale, const Stage *stage, int shift)
{
    int before = scale.exponent;
    bool inexact = shift > FRACTION || !stage->plain;
    scale.exponent += shift - FRACTION;
    if (!stage->limit)
        scale.noise += (float)stage->drift * (float)power_of_two(2 * before);
    else if (inexact)
        scale.noise += (float)power_of_two(2 * scale.exponent);
    if (inexact)
        scale.reach += (float)stage->slack * (float)power_of_two(scale.exponent);
    return scale;
}

/* The scale of a sum of partials, once each is shifted right by `shifts[j]`. It is SILENT if they all are. */
INLINE Scale common_scale(const Scale *each, int count, int *shifts)
{
    Scale total = SILENCE;
    for (int j = 0; j < count; j++)
        total.exponent = each[j].exponent > total.exponent ? each[j].exponent : total.exponent;
    float unit = (float)power_of_two(total.exponent);
    for (int j = 0; j < count; j++) {
        uint32_t shift = each[j].exponent == SILENT ? 0 : (uint32_t)total.exponent - each[j].exponent;
        float rounded = (shift > 0) & ((each[j].noise > 0) | (total.exponent > 0)) ? unit : 0;
        shifts[j] = shift < PRECISION ? shift : PRECISION;
        total.noise += each[j].noise + rounded * rounded;
        total.reach += each[j].reach + rounded * 0.70710678f;
        total.saturated += each[j].saturated;
    }
    return total;
}

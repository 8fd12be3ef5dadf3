/* A float library's best form of the job: a frame at a time, in cache, with compiled loops around its FFT. */
#include <stdint.h>

typedef void (*Transform)(void *, void *, void *, void *);

/* The same quick logarithm that sdrfft takes, so that neither side waits for the maths library. */
static void to_decibels(const float *restrict power, int64_t count, float *restrict out)
{
    for (int64_t k = 0; k < count; k++) {
        union { float value; int32_t bits; } x = {power[k]};
        const int32_t octaves = (x.bits - 0x3F3504F3) >> 23;
        x.bits -= octaves * (1 << 23);
        const float t = (x.value - 1) / (x.value + 1), square = t * t;
        out[k] = (float)octaves * 3.01029996f + t * (8.68588964f + square * (2.89529655f + square * 1.73717793f));
    }
}

/* `transform(arguments...)` takes `in` to `out`. The window is scaled already, and has an entry for each component.
 * Real samples give `size / 2 + 1` bins. */
#define JOB(name, type, zero) \
    void name(Transform transform, void **arguments, float *in, const float *out, float *restrict power, \
              const type *restrict samples, const float *restrict window, float *restrict levels, int64_t size, \
              int64_t components, int64_t average, int64_t spectra) \
    { \
        const int64_t bins = components == 2 ? size : size / 2 + 1, negative = components == 2 ? size / 2 : 0; \
        for (; spectra--; levels += bins) { \
            for (int64_t k = 0; k < bins; k++) \
                power[k] = 0; \
            for (int64_t frame = 0; frame < average; frame++, samples += components * size) { \
                for (int64_t i = 0; i < components * size; i++) \
                    in[i] = ((float)samples[i] - zero) * window[i]; \
                transform(arguments[0], arguments[1], arguments[2], arguments[3]); \
                for (int64_t k = 0; k < bins; k++) \
                    power[k] += out[2 * k] * out[2 * k] + out[2 * k + 1] * out[2 * k + 1]; \
            } \
            to_decibels(power, bins - negative, levels + negative); \
            to_decibels(power + bins - negative, negative, levels); \
        } \
    }

JOB(job_u1, uint8_t, 127.5f)
JOB(job_i1, int8_t, 0)
JOB(job_i2, int16_t, 0)
JOB(job_i4, int32_t, 0)
JOB(job_f4, float, 0)
JOB(job_f8, double, 0)

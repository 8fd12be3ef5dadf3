/* A float library's best form of the job: a frame at a time, in cache, with compiled loops around its FFT. */
#include <stdint.h>

typedef void (*Transform)(void *, void *, void *, void *);

/* `transform(arguments...)` takes `in` to `out`. The window is scaled already, and has an entry for each component. */
void mean_power(Transform transform, void **arguments, float *in, const float *out, const int16_t *restrict samples,
                const float *restrict window, int64_t size, int64_t average, int64_t spectra, float *restrict power)
{
    for (; spectra--; power += size) {
        for (int64_t k = 0; k < size; k++)
            power[k] = 0;
        for (int64_t frame = 0; frame < average; frame++, samples += 2 * size) {
            for (int64_t i = 0; i < 2 * size; i++)
                in[i] = samples[i] * window[i];
            transform(arguments[0], arguments[1], arguments[2], arguments[3]);
            for (int half = 0; half < 2; half++) {
                const float *x = out + half * size;
                float *to = power + (1 - half) * size / 2;
                for (int64_t k = 0; k < size / 2; k++)
                    to[k] += x[2 * k] * x[2 * k] + x[2 * k + 1] * x[2 * k + 1];
            }
        }
    }
}

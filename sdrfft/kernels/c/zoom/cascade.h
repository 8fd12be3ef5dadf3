/* The records of the zoom's mixer and filters. Their meanings are in the model, `transform/downconverter.py`. */
#pragma once

#include "../records.h"

enum { WORD_BITS = 28, COEFFICIENT_BITS = 22, MIXER_BLOCK = 256, MAX_HALVINGS = 32, MAX_HALF_BAND = 15 };
/* A filter runs once it holds a block, so it never holds two. Vectors may run a few words past the end. */
enum { PLANE = MIXER_BLOCK + 8 };

/* A half-band filter, with the words that wait for it. One more, with no taps, gathers the output. */
typedef struct {
    int64_t taps, held;
    double coefficients[MAX_HALF_BAND + 1]; /* fractions of 1 */
    double planes[2][PLANE][2];             /* the words at even places, and those at odd ones */
    double spare[2];                        /* so that the words after those that a filter keeps are aligned */
} Filter;

typedef struct {
    Samples samples;
    int64_t count, halvings;
    Filter *filters;
    const double *starts; /* the oscillator at the start of each block, in units of its last bit */
    const double *within; /* its advance over each of MIXER_BLOCK + 4 samples, and then j times each, as fractions */
    int64_t offset;       /* of the first sample in its block */
    int64_t *faults, place;
    double *out;
} Conversion;

/* Each returns the number of outputs, which is at most `(count >> halvings) + 1`. */
int64_t zoom_portable(const Conversion *), zoom_avx2(const Conversion *);

/* The detector's inner loop. `kernels/tracker.py` is its model, and explains each record, constant and step. */
#pragma once

#include <stdint.h>

typedef struct {
    int64_t first, last, first_sample, end_sample;
    double time;
    int64_t low, high, reach_low, reach_high, lit_low, lit_high, widest, peak_bin;
    double peak_db, snr_db, level_db;
} Track;

typedef struct {
    int64_t index, born, hang, span, open, done, fallen, blind;
    double lift_db, bias_db, open_db, hold_db;
} TrackerState;

typedef struct {
    TrackerState *state;
    int64_t bins, capacity;
    const float *floor_db;
    int32_t *learnt;
    Track *open, *done;
} Tracker;

/* Returns how many spectra it took, or -1 where there is no memory. */
int64_t follow_tracks(const Tracker *, int64_t count, const float *power_db, const int64_t *first_sample,
                      const double *time);

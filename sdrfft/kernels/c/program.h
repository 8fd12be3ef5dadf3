/* What the kernels offer, with no Python in it. */
#pragma once

#include "records.h"

/* The units that this CPU runs, fastest first. Returns their number, at most MAX_UNITS. */
enum { MAX_UNITS = 10 };
int usable_units(const Unit **units);

/* Arrays with their lengths in elements. The four memories must outlive the program; the rest is copied. */
typedef struct {
    const Stage *stages;
    const Branch *branches;
    const int64_t *children;
    const void *memory, *twiddles, *window;
    const double *weights;
    int64_t stage_count, branch_count, child_count, memory_words, twiddle_words, window_words, weight_count;
    Job job;
} Description;

/* NULL with `*fault` set if the description could lead outside a buffer; NULL alone if memory ran out. */
Program *make_program(const Unit *, const Description *, const char **fault);
void free_program(Program *);

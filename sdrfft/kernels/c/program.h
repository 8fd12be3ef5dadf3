/* What the kernels offer, with no Python in it. */
#pragma once

#include "records.h"

/* The units that this CPU runs, fastest first. Returns their number, at most MAX_UNITS. */
enum { MAX_UNITS = 8 };
int usable_units(const Unit **units);

/* Arrays with their lengths in elements. The three memories must outlive the program; the rest is copied. */
typedef struct {
    const Stage *stages;
    const Branch *branches;
    const int64_t *children;
    const void *memory, *twiddles, *window;
    int64_t stage_count, branch_count, child_count, memory_words, twiddle_words, window_words;
    Job job;
} Description;

/* NULL with `*fault` set if the description could lead outside a buffer; NULL alone if memory ran out. */
Program *make_program(const Unit *, const Description *, const char **fault);
void free_program(Program *);

/* Rows of output: float decibels, or double power where `offset_db` is NaN. */
typedef struct {
    int64_t frames, group;
    double offset_db;
    void *power;
    Tally *tallies;
} Rows;

/* `wide` may be NULL. Else it redoes the runs for which 16 bits were not enough. */
void measure_rows(Program *, Program *wide, Samples, Rows);
/* Computes the last `partials` partial DFTs of each frame first. */
void combine_rows(Program *, Workspace, int64_t partials, Rows);

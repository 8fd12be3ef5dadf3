/* The records that the kernels share with Python and with each other. Their meanings are in the model, `transform/`. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { RUN = 16, MAX_RADIX = 32, MAX_SIZE = 1 << 24, SILENT = -(1 << 20) };
enum { TWIDDLE_LANES = 16, TWIDDLE_ROW = 6 * TWIDDLE_LANES };
enum { SUM, HOLD_MAX, HOLD_MIN };

typedef struct {
    int32_t exponent;
    float noise, reach;
    int32_t saturated;
} Scale;

typedef struct {
    int32_t exponent, inexact, clipped, clipped_before, nonfinite, nonfinite_before;
} Head;

typedef struct {
    double noise, spur, wide, shallow, clipped, clipped_before, nonfinite, nonfinite_before;
} Tally;

typedef struct {
    int64_t size, radix, stride, dit, plain;
    int64_t limit;       /* 0 for the root's last stage, which stays wide */
    int64_t ceiling;
    int64_t fixed_shift; /* -1 under block scaling */
    int64_t twiddles;    /* its first row in the table of twiddles, or -1 */
    double drift, slack;
} Stage;

typedef struct {
    int64_t size, first_stage, stages, first_child, children;
} Branch;

typedef struct {
    int64_t hop, hold, remove_dc, entry_limit, scale_up;
    int64_t roomy; /* the window leaves the first stage room to add at the working width */
    double entry_noise, entry_reach, floor_margin, peak_margin, spur_range;
} Job;

typedef enum { U8, I8, I16, I32, F32, F64 } SampleType;

typedef struct {
    const char *data;
    SampleType type;
    int64_t components, stride; /* stride: bytes in a sample */
    int64_t full_scale_bits, low_rail, high_rail;
} Samples;

/* Frames on their way through the partial DFTs. */
typedef struct {
    void *words;
    Scale *scales;
    Head *heads;
} Workspace;

/* The power of a run lies in the program's `power`, in units of 4^exponent. */
typedef struct {
    int exponent;
    bool started;
    Tally tally;
} Run;

/* Which code a branch runs on. */
typedef enum {
    GENERAL,
    TUNED_PARTIAL, /* radix-4 DIT stages, after a plain one */
    TUNED_JOIN,    /* a radix-4 combination phase */
    TUNED_FOUR,    /* that, over four such partials, which run side by side in the lanes */
} Path;

typedef struct Unit Unit;

/* A checked plan, with its memories and scratch space. */
typedef struct {
    const Unit *unit;
    int64_t size, branch_count;
    Stage *stages;
    Branch *branches; /* children first, the root last */
    int64_t *children;
    Path *paths;
    const void *memory, *twiddles, *window;
    Job job;
    int64_t side_by_side; /* frames that go through each tuned stage together */
    void *block;          /* holds all that follows */
    void *ping, *pong, *entered, *tree, *power;
    int64_t *sums;
    double *values, *total;
    float *narrowed;
} Program;

/* The algorithm, compiled for one instruction set and one precision. */
struct Unit {
    const char *name;
    int precision, lanes;
    void (*transform)(Program *, int64_t branch, const void *words, void *out, Scale *);
    void (*join)(Program *, int64_t branch, const void *words, const Scale *each, void *out, Scale *);
    void (*run)(Program *, Samples, int64_t frames, Run *);
    void (*select)(Program *, Samples, int64_t frames, Workspace, int64_t partials); /* and the first partials */
    void (*partial)(Program *, int64_t j, int64_t frames, Workspace);
    void (*combine)(Program *, Workspace, int64_t partials, int64_t frames, Run *); /* after the last partials */
    void (*add_run)(Program *, const Run *, bool first, double *total);
    void (*run_decibels)(Program *, const Run *, double offset_db, float *out);
    void (*decibels)(Program *, const double *total, double offset_db, float *out);
};

static inline const Branch *root_of(const Program *p) { return p->branches + p->branch_count - 1; }

static inline int64_t child_of(const Program *p, const Branch *b, int64_t j) { return p->children[b->first_child + j]; }

static inline const Stage *last_stage(const Program *p, const Branch *b)
{
    return p->stages + b->first_stage + b->stages - 1;
}

static inline Workspace skip_frames(const Program *p, Workspace work, int64_t frames)
{
    return (Workspace){(char *)work.words + frames * p->size * (p->unit->precision / 4),
                       work.scales + frames * root_of(p)->children, work.heads + frames};
}

/* Adds the errors of a later frame or run to a tally. */
static inline void gather_errors(Tally *total, double noise, double spur, int64_t hold)
{
    if (hold == SUM) {
        total->noise += noise;
        total->spur += spur;
    } else {
        total->noise = noise > total->noise ? noise : total->noise;
        total->spur = spur > total->spur ? spur : total->spur;
    }
}

/* The records that the kernels share with Python and with each other. Their meanings are in the model, `transform/`. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { RUN = 16, MAX_RADIX = 32, MAX_TAPS = 16, MAX_SIZE = 1 << 24, SILENT = -(1 << 20) };
enum { TWIDDLE_LANES = 16, TWIDDLE_ROW = 6 * TWIDDLE_LANES };
enum { SUM, HOLD_MAX, HOLD_MIN };

typedef struct {
    int32_t exponent;
    float noise, reach;
    int32_t saturated;
} Scale;

typedef struct {
    int32_t exponent, level, inexact, clipped, clipped_before, nonfinite, nonfinite_before;
} Head;

typedef struct {
    double noise, spur, wide, near_floor, clipped, clipped_before, nonfinite, nonfinite_before;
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
    int64_t exponent; /* with the two that follow, the scale of its result at 24 bits */
    double noise, reach;
} Branch;

typedef struct {
    int64_t hop, taps, hold, remove_dc, entry_limit, scale_up;
    int64_t guard_bits; /* the window leaves the first stage room to add at the working width */
    int64_t frames_a_transform;
    int64_t widens; /* a run that is near the floor will be done again at a wider precision */
    double entry_noise, entry_reach, floor_margin, peak_margin, spur_range, hopeless_amplitude, power_scale, window_sum;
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

typedef struct {
    int64_t first, frames, row;
} Run;

/* Runs, and the rows that they fill: float decibels, or double power where `offset_db` is NaN. */
typedef struct {
    const Run *runs;
    int64_t count;
    double offset_db;
    void *power;
    Tally *tallies;
} Rows;

/* A call of `sdrfft.fft` or `ifft`. */
typedef struct {
    int whole, scale_up, inverse; /* whole: the samples are integers, whatever their type */
    int64_t frames, at_once;
    void *words; /* scratch space for `at_once` frames, which is RUN at most */
    int64_t *mantissa, *exponent, *saturated;
} Dft;

/* Which code a branch runs on, at 16 and 32 bits. */
typedef enum {
    GENERAL,
    TUNED_PARTIAL, /* radix-4 DIT stages, after a plain one */
    TUNED_JOIN,    /* a radix-4 combination phase */
    TUNED_FOUR,    /* that, over four such partials, which run side by side in the lanes */
} Path;

/* A branch's chains at 24 bits: all of it, its combination phase alone, and all of it for a team's member. */
typedef enum { WHOLE, JOIN, MEMBER, CHAIN_KINDS } ChainKind;

typedef struct Unit Unit;
typedef struct Chain Chain;
typedef struct Team Team;
typedef struct Share Share;

/* How a share of the work ended. UNSUITED is known at the start, and to every member. */
typedef enum { CANCELLED, DONE, UNSUITED } Shared;

/* A checked plan, with its memories and scratch space. */
typedef struct {
    const Unit *unit;
    int64_t size, length, branch_count; /* length: the samples in a frame */
    Stage *stages;
    Branch *branches; /* children first, the root last */
    int64_t *children;
    Path *paths;
    bool *has_general; /* for each branch: whether it, or one below it, is on the general path */
    const void *memory, *twiddles, *window;
    const double *weights; /* the window, for the mean that `remove_dc` takes off, and for a filter bank's fold */
    float *narrow_weights; /* the same, for the fold at 24 bits */
    Job job;
    double power_scale_db;
    Chain **chains;       /* at 24 bits, those of each branch, each one allocation that is made on first use */
    void *member;         /* likewise, what a share of each frame needs */
    bool out_of_memory;   /* so the last call's output is not to be used */
    int64_t side_by_side; /* frames that go through each tuned stage together */
    void *block;          /* holds all that follows */
    void *ping, *pong, *entered, *tree, *power;
    int64_t *sums;
    void *batch;        /* for a frame in each lane; NULL where that would take too much memory */
    void *coefficients; /* of one general butterfly, as vectors */
    double *values;
    float *narrowed;
} Program;

/* The algorithm, compiled for one instruction set and one precision. */
struct Unit {
    const char *name;
    int precision, lanes;
    /* With the scales of `each` partial, the words are those partials, and only the combination phase runs. */
    void (*transform)(Program *, int64_t branch, int64_t frames, const void *words, const Scale *each, void *out,
                      Scale *);
    bool (*dft)(Program *, Samples, const Dft *);
    void (*measure)(Program *, Samples, Rows);
    void (*select)(Program *, Samples, Rows, Workspace);
    void (*partial)(Program *, int64_t j, int64_t frames, Workspace);
    void (*combine)(Program *, Workspace, Rows);
    void (*decibels)(Program *, const double *power, double offset_db, float *out);
    void (*smooth)(float *levels, int64_t rows, int64_t bins, double *mean, double weight); /* in 24-bit units */
    Shared (*measure_share)(Program *, Samples, Rows, const Share *); /* NULL at 16 and 32 bits */
};

static inline int64_t part_bytes(const Unit *unit) { return unit->precision == 16 ? 2 : 4; }

static inline int64_t transforms_in(const Program *p, const Run *run)
{
    return (run->frames + p->job.frames_a_transform - 1) >> (p->job.frames_a_transform - 1);
}

static inline const Branch *root_of(const Program *p) { return p->branches + p->branch_count - 1; }

static inline int64_t child_of(const Program *p, const Branch *b, int64_t j) { return p->children[b->first_child + j]; }

static inline const Stage *last_stage(const Program *p, const Branch *b)
{
    return p->stages + b->first_stage + b->stages - 1;
}

static inline Workspace skip_frames(const Program *p, Workspace work, int64_t frames)
{
    return (Workspace){(char *)work.words + frames * p->size * 2 * part_bytes(p->unit),
                       work.scales + frames * root_of(p)->children, work.heads + frames};
}

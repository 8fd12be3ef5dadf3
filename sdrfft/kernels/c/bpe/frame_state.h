/* What a frame carries from one tuned stage to the next. */
#pragma once

/* A later frame's samples, fetched a little with each butterfly, so that memory and arithmetic overlap. */
typedef struct {
    uintptr_t at, step;
} Ahead;

INLINE void fetch_ahead(Ahead *ahead)
{
    UNROLLED for (size_t half_line = 0; half_line < sizeof(lanes); half_line += 32)
        __builtin_prefetch((const void *)(ahead->at += ahead->step));
}

/* For a frame's `bytes` from `from` on, over `butterflies` calls. */
INLINE Ahead plan_ahead(uintptr_t from, int64_t bytes, int64_t butterflies)
{
    const uint32_t fetches = (uint32_t)(butterflies * ((sizeof(lanes) + 31) / 32));
    return (Ahead){from, ((uint32_t)bytes + fetches - 1) / fetches};
}

/* A frame between two stages, with the figures of each of its partials. */
typedef struct {
    lanes peaks;
    four_words shift, peak; /* for the next stage, and of its input */
    four_words ties[4];     /* see `find_ties` */
    four_ints exponent;
    four_floats noise, reach;
    Ahead ahead;
} FrameState;

INLINE four_words headrooms(four_words peak, int64_t ceiling)
{
    const four_reals peaks = __builtin_convertvector(peak - (peak == 0), four_reals);
    return ((four_words)((real)ceiling - (four_reals){0}) - (four_words)peaks) >> REAL_BITS;
}

INLINE four_floats powers_of_two(four_ints exponent) { return (four_floats)((exponent + 127) * (1 << 23)); }

/* The shifts for a stage that is about to run, with the accounts brought up to date. Twin of `shifted`. */
INLINE void choose_shifts(FrameState *f, int64_t count, const Stage *stage, bool whole)
{
    const int64_t ceiling = stage->ceiling;
    const float slack = (float)stage->slack;
    for (const FrameState *end = f + count; f < end; f++) {
        f->peak = fold_peak(f->peaks, whole);
        f->shift = PRECISION - headrooms(f->peak, ceiling);
        f->exponent += __builtin_convertvector(f->shift, four_ints) - FRACTION;
        const four_floats unit = powers_of_two(f->exponent);
        f->noise = f->noise * 4 + unit * unit;
        f->reach = f->reach * 4 + unit * slack;
    }
}

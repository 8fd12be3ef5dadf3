/* The tuned stages of a partial DFT: all but the last of one partial, or all of four partials side by side.
 *
 * The two are the same loops. In a frame, the samples of partial j lie at 4n + j, so with adjacent samples in adjacent
 * lanes each lane keeps to one partial, and all lanes share one coefficient. Only the shifts differ: a `whole` frame
 * is one partial with one shift, and else each of the four has its own.
 */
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
    four_ints exponent;
    four_floats noise, reach;
    Ahead ahead;
} Flight;

INLINE four_words headrooms(four_words peak, int64_t ceiling)
{
    const four_reals peaks = __builtin_convertvector(peak - (peak == 0), four_reals);
    return ((four_words)((real)ceiling - (four_reals){0}) - (four_words)peaks) >> REAL_BITS;
}

INLINE four_floats powers_of_two(four_ints exponent) { return (four_floats)((exponent + 127) * (1 << 23)); }

/* The shifts for a stage that is about to run, with the accounts brought up to date. Twin of `shifted`. */
INLINE void choose_shifts(Flight *f, int64_t count, const Stage *stage, bool whole)
{
    const int64_t ceiling = stage->ceiling;
    const float slack = (float)stage->slack;
    for (const Flight *end = f + count; f < end; f++) {
        f->peak = fold_peak(f->peaks, whole);
        f->shift = PRECISION - headrooms(f->peak, ceiling);
        f->exponent += __builtin_convertvector(f->shift, four_ints) - FRACTION;
        const four_floats unit = powers_of_two(f->exponent);
        f->noise = f->noise * 4 + unit * unit;
        f->reach = f->reach * 4 + unit * slack;
    }
}

/* The first stage, where the window has left room: exact, at the working width, and fused with the window.
 * The model scales its result up. The next stage's shift undoes any such scale, so it is left out here. */
INLINE void roomy_stage(Entered e, int64_t size, word *out, Flight *f, int radix, bool window, bool away)
{
    Range range = {0};
    for (int64_t k = 0, words = size / radix; k < words; k += W) {
        lanes x[4];
        UNROLLED for (int m = 0; m < radix; m++)
            x[m] = entered_lanes(e, k + m * words, window, away);
        lanes a = add_parts(x[0], x[radix / 2]), b = subtract_parts(x[0], x[radix / 2]);
        if (radix == 4) {
            lanes c = add_parts(x[1], x[3]), d = times_minus_j(subtract_parts(x[1], x[3]));
            x[0] = add_parts(a, c), x[1] = add_parts(b, d), x[2] = subtract_parts(a, c), x[3] = subtract_parts(b, d);
        } else {
            x[0] = a, x[1] = b;
        }
        UNROLLED for (int l = 0; l < radix; l++)
            store(out + k + l * words, x[l]);
        widen_range(&range, x, radix);
    }
    f->peaks = peaks_in(range), f->exponent = (four_ints){0}, f->noise = f->reach = (four_floats){0};
}

/* The first stage on any input: one pass to measure its sums, and one to round them. */
INLINE void measured_stage(const Stage *stage, Entered e, int64_t size, word *out, Flight *f, bool whole, int radix)
{
    const int64_t words = size / radix;
    lanes x[4], top = {0};
    Range range = {0};
    for (int64_t k = 0; k < words; k += W) {
        UNROLLED for (int m = 0; m < radix; m++)
            x[m] = entered_lanes(e, k + m * words, e.window, e.away);
        Sums sums = plain_butterfly(x, radix, splat(0));
        UNROLLED for (int l = 0; l < 2 * radix; l++) {
            lanes value = (l & 1 ? sums.im[l / 2] : sums.re[l / 2]) >> 1;
            value = choose(value < 0, -value, value);
            top = choose(value > top, value, top);
        }
    }
    four_words peak = {0};
    for (int i = 0; i < W; i += 4)
        peak = highest(peak, (four_words){top[i], top[i + 1], top[i + 2], top[i + 3]});
    const four_words dropped = highest(-headrooms(whole ? highest_of_all(peak) : peak, stage->limit), (four_words){0});
    const Rounding r = rounding(repeat(dropped + 1), splat(-1));
    for (int64_t k = 0; k < words; k += W) {
        UNROLLED for (int m = 0; m < radix; m++)
            x[m] = entered_lanes(e, k + m * words, e.window, e.away);
        Sums sums = plain_butterfly(x, radix, r.half);
        UNROLLED for (int l = 0; l < radix; l++)
            store(out + k + l * words, x[l] = round_word(&sums, l, &r, TIES));
        widen_range(&range, x, radix);
    }
    f->peaks = peaks_in(range), f->exponent = __builtin_convertvector(dropped, four_ints);
    const four_floats unit = (four_floats)((four_ints)powers_of_two(f->exponent) & (f->exponent > 0));
    f->noise = unit * unit, f->reach = unit * (float)stage->slack;
}

INLINE void first_stage_of(const Stage *stage, Entered e, bool roomy, int64_t size, word *out, Flight *f, bool whole,
                           int radix)
{
    if (!roomy)
        measured_stage(stage, e, size, out, f, whole, radix);
    else if (!e.window)
        roomy_stage(e, size, out, f, radix, false, false);
    else if (e.away)
        roomy_stage(e, size, out, f, radix, true, true);
    else
        roomy_stage(e, size, out, f, radix, true, false);
}

static void first_stage(const Stage *stage, const Entered *e, bool roomy, int64_t size, word *out, Flight *f,
                        bool whole)
{
    if (stage->radix == 4)
        first_stage_of(stage, *e, roomy, size, out, f, whole, 4);
    else
        first_stage_of(stage, *e, roomy, size, out, f, whole, 2);
}

/* Groups `from` to `to` of a stage whose stride fills a vector. */
INLINE void shared_groups(const word *table, const word *in, word *out, int64_t size, int64_t stride, int64_t from,
                           int64_t to, const Rounding *r, Range *range, Ahead *ahead, Care care)
{
    in += 4 * from * stride, out += from * stride;
    for (int64_t q = from; q < to; q++, in += 3 * stride) {
        const Twiddles w = twiddles_at(table, q, true);
        for (int64_t t = 0; t < stride; t += W, in += W, out += W) {
            lanes x[4] = {load(in), load(in + stride), load(in + 2 * stride), load(in + 3 * stride)};
            Sums sums = butterfly(x, &w, r->half);
            fetch_ahead(ahead);
            UNROLLED for (int l = 0; l < 4; l++)
                store(out + l * (size >> 2), x[l] = round_word(&sums, l, r, care));
            widen_range(range, x, 4);
        }
    }
}

INLINE void shared_stage(const word *table, const word *in, word *out, int64_t size, int64_t stride, Flight *f)
{
    const int64_t groups = size >> (2 + __builtin_ctzll(stride));
    Rounding r = rounding(repeat(f->shift), splat(-1));
    Ahead ahead = f->ahead;
    Range range = {0};
    if (is_steep(&f->shift)) {
        shared_groups(table, in, out, size, stride, 0, 1, &r, &range, &ahead, STEEP);
        r.keep = splat(-1);
        shared_groups(table, in, out, size, stride, 1, groups, &r, &range, &ahead, STEEP);
    } else {
        shared_groups(table, in, out, size, stride, 0, 1, &r, &range, &ahead, TIES);
        if (stride == W) /* one butterfly for each group, and so no inner loop */
            shared_groups(table, in, out, size, W, 1, groups, &r, &range, &ahead, HALF_UP);
        else
            shared_groups(table, in, out, size, stride, 1, groups, &r, &range, &ahead, HALF_UP);
    }
    f->peaks = peaks_in(range), f->ahead = ahead;
}

/* W groups of the stage of stride 4, from group k on. They are transposed, so that each vector holds one partial. */
INLINE void transposed_groups(const word *table, const word *in, word *out, int64_t size, int64_t k,
                               const Rounding r[4], Range *range, Ahead *ahead, bool whole, Care care)
{
    lanes v[16];
    UNROLLED for (int i = 0; i < 16; i++)
        v[i] = load(in + 16 * (k + i % W) + i / W * W);
    UNROLLED for (int i = 0; i < 16; i += W)
        transpose(v + i);
    const Twiddles w = twiddles_at(table, k, false);
    UNROLLED for (int j = 0; j < 4; j++) {
        lanes x[4] = {v[j], v[4 + j], v[8 + j], v[12 + j]};
        Sums sums = butterfly(x, &w, r[j].half);
        fetch_ahead(ahead);
        UNROLLED for (int l = 0; l < 4; l++)
            store(out + l * (size >> 2) + 4 * k + j * W, x[l] = round_word(&sums, l, r + j, care));
        if (whole)
            widen_range(range, x, 4);
    }
}

#define FIRST_LANE ((lanes){-1})

/* Leaves four sequences in natural order, a vector of each in turn. */
INLINE void transposed_stage(const word *table, const word *in, word *out, int64_t size, Flight *f, bool whole)
{
    Rounding r[4];
    Ahead ahead = f->ahead;
    Range range = {0};
    UNROLLED for (int j = 0; j < 4; j++)
        r[j] = rounding(splat(((const word *)&f->shift)[whole ? 0 : j]), FIRST_LANE);
    if (is_steep(&f->shift)) {
        for (int64_t k = 0; k < size / 16; k += W) {
            transposed_groups(table, in, out, size, k, r, &range, &ahead, whole, STEEP);
            UNROLLED for (int j = 0; j < 4; j++)
                r[j].keep = splat(-1);
        }
    } else {
        transposed_groups(table, in, out, size, 0, r, &range, &ahead, whole, TIES);
        for (int64_t k = W; k < size / 16; k += W)
            transposed_groups(table, in, out, size, k, r, &range, &ahead, whole, HALF_UP);
    }
    f->peaks = peaks_in(range), f->ahead = ahead;
}

/* Takes `count` frames, which `first_stage` has left in the program's `ping`, through the stages down to stride 4.
 * Frames take turns at each step, so that no butterfly waits for its frame's shift. Returns where they are. */
static word *later_stages(const Program *p, const Branch *partial, Flight *flights, int64_t count, bool whole)
{
    const Stage *stage = p->stages + partial->first_stage + 1, *last = last_stage(p, partial) - whole;
    const int64_t size = partial->size << 2 * !whole;
    for (word *in = p->ping, *out = p->pong, *filled;; stage++, filled = out, out = in, in = filled) {
        const word *table = twiddle_table(p, stage);
        const int64_t stride = stage->stride << 2 * !whole;
        choose_shifts(flights, count, stage, whole);
        for (int64_t n = 0; n < count; n++)
            if (stage < last)
                shared_stage(table, in + n * size, out + n * size, size, stride, flights + n);
            else if (whole)
                transposed_stage(table, in + n * size, out + n * size, size, flights + n, true);
            else
                transposed_stage(table, in + n * size, out + n * size, size, flights + n, false);
        if (stage == last)
            return out;
    }
}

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

/* A frame between two stages. Each lane has the figures of its own partial. */
typedef struct {
    lanes peak; /* not folded yet */
    lanes shift, exponent, live;
    reals noise, reach;
    Ahead ahead;
} Flight;

INLINE lanes lanes_headroom(lanes peak, int64_t ceiling)
{
    return ((lanes)((reals){0} + (real)ceiling) - (lanes)to_reals(peak - (peak == 0))) >> REAL_BITS;
}

/* The shifts for a stage that is about to run, with the accounts brought up to date. Twin of `shifted`. */
INLINE void choose_shifts(Flight *f, int64_t count, const Stage *stage, bool whole)
{
    const int64_t ceiling = stage->ceiling;
    const real slack = (real)stage->slack;
    for (const Flight *end = f + count; f < end; f++) {
        const lanes peak = fold_peak(f->peak, whole), room = lanes_headroom(peak, ceiling);
        f->live = peak;
        f->shift = PRECISION - room;
        f->exponent += PRECISION - FRACTION - room;
        const reals unit = powers_of_two(f->exponent);
        f->noise = add_scaled(f->noise * 4, unit, unit);
        f->reach = add_scaled(f->reach * 4, (reals){0} + slack, unit);
    }
}

/* The first stage, where the window has left room: exact, at the working width, and fused with the window.
 * The model scales its result up. The next stage's shift undoes any such scale, so it is left out here. */
INLINE void roomy_stage(Entered e, int64_t size, word *out, Flight *f, int radix, bool window, bool away)
{
    lanes peaks[2] = {{0}};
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
        UNROLLED for (int l = 0; l < radix; l++) {
            store(out + k + l * words, x[l]);
            peaks[l & 1] = larger(peaks[l & 1], magnitude(x[l]));
        }
    }
    f->peak = larger(peaks[0], peaks[1]), f->exponent = (lanes){0}, f->noise = f->reach = (reals){0};
}

/* The first stage on any input: one pass to measure its sums, and one to round them. */
INLINE void measured_stage(const Stage *stage, Entered e, int64_t size, word *out, Flight *f, bool whole, int radix)
{
    const int64_t words = size / radix;
    lanes x[4], top = {0}, peak = {0};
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
    for (int i = 0; i < W; i++)
        for (int j = i % 4; j < W; j += 4)
            top[i] = top[j] > top[i] ? top[j] : top[i];
    for (int i = 0; whole && i < 4 * W; i++)
        top[i / 4] = top[i % 4] > top[i / 4] ? top[i % 4] : top[i / 4];
    const lanes room = lanes_headroom(top, stage->limit), inexact = room < 0, exponent = -room & inexact;
    const Rounding r = rounding(exponent + 1, splat(-1));
    for (int64_t k = 0; k < words; k += W) {
        UNROLLED for (int m = 0; m < radix; m++)
            x[m] = entered_lanes(e, k + m * words, e.window, e.away);
        Sums sums = plain_butterfly(x, radix, r.half);
        UNROLLED for (int l = 0; l < radix; l++) {
            lanes y = round_word(&sums, l, &r, TIES);
            store(out + k + l * words, y);
            peak = larger(peak, magnitude(y));
        }
    }
    const reals unit = (reals)((lanes)powers_of_two(exponent) & inexact);
    f->peak = peak, f->exponent = exponent, f->noise = unit * unit, f->reach = unit * (real)stage->slack;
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

/* Groups `from` to `to` of a stage whose stride fills a vector. Returns the peak so far. */
INLINE lanes shared_groups(const word *table, const word *in, word *out, int64_t size, int64_t stride, int64_t from,
                           int64_t to, const Rounding *r, lanes peak, Ahead *ahead, Care care)
{
    in += 4 * from * stride, out += from * stride;
    for (int64_t q = from; q < to; q++, in += 3 * stride) {
        const Twiddles w = twiddles_at(table, q, true);
        for (int64_t t = 0; t < stride; t += W, in += W, out += W) {
            lanes x[4] = {load(in), load(in + stride), load(in + 2 * stride), load(in + 3 * stride)};
            Sums sums = butterfly(x, &w, r->half);
            fetch_ahead(ahead);
            UNROLLED for (int l = 0; l < 4; l++) {
                store(out + l * (size >> 2), x[l] = round_word(&sums, l, r, care));
                x[l] = magnitude(x[l]);
            }
            peak = larger(peak, larger(larger(x[0], x[1]), larger(x[2], x[3])));
        }
    }
    return peak;
}

INLINE void shared_stage(const word *table, const word *in, word *out, int64_t size, int64_t stride, Flight *f)
{
    const int64_t groups = size >> (2 + __builtin_ctzll(stride));
    Rounding r = rounding(f->shift, splat(-1));
    Ahead ahead = f->ahead;
    if (is_steep(&f->shift)) {
        const lanes peak = shared_groups(table, in, out, size, stride, 0, 1, &r, splat(0), &ahead, STEEP);
        r.keep = splat(-1);
        f->peak = shared_groups(table, in, out, size, stride, 1, groups, &r, peak, &ahead, STEEP);
    } else {
        const lanes peak = shared_groups(table, in, out, size, stride, 0, 1, &r, splat(0), &ahead, TIES);
        if (stride == W) /* one butterfly for each group, and so no inner loop */
            f->peak = shared_groups(table, in, out, size, W, 1, groups, &r, peak, &ahead, HALF_UP);
        else
            f->peak = shared_groups(table, in, out, size, stride, 1, groups, &r, peak, &ahead, HALF_UP);
    }
    f->ahead = ahead;
}

/* W groups of the stage of stride 4, from group k on. They are transposed, so that each vector holds one partial. */
INLINE lanes transposed_groups(const word *table, const word *in, word *out, int64_t size, int64_t k,
                               const Rounding r[4], lanes peak, Ahead *ahead, bool whole, Care care)
{
    lanes v[16];
    UNROLLED for (int i = 0; i < 16; i++)
        v[i] = load(in + 16 * (k + i % W) + i / W * W);
    UNROLLED for (int i = 0; i < 16; i += W)
        transpose(v + i);
    const Twiddles w = twiddles_at(table, k, false);
    UNROLLED for (int j = 0; j < 4; j++) {
        Sums sums = butterfly((lanes[]){v[j], v[4 + j], v[8 + j], v[12 + j]}, &w, r[j].half);
        fetch_ahead(ahead);
        UNROLLED for (int l = 0; l < 4; l++) {
            lanes y = round_word(&sums, l, r + j, care);
            store(out + l * (size >> 2) + 4 * k + j * W, y);
            if (whole)
                peak = larger(peak, magnitude(y));
        }
    }
    return peak;
}

#define FIRST_LANE ((lanes){-1})

/* Leaves four sequences in natural order, a vector of each in turn. */
INLINE void transposed_stage(const word *table, const word *in, word *out, int64_t size, Flight *f, bool whole)
{
    Rounding r[4];
    Ahead ahead = f->ahead;
    lanes peak = {0};
    UNROLLED for (int j = 0; j < 4; j++)
        r[j] = rounding(splat(((const word *)&f->shift)[whole ? 0 : j]), FIRST_LANE);
    if (is_steep(&f->shift)) {
        for (int64_t k = 0; k < size / 16; k += W) {
            peak = transposed_groups(table, in, out, size, k, r, peak, &ahead, true, STEEP);
            UNROLLED for (int j = 0; j < 4; j++)
                r[j].keep = splat(-1);
        }
    } else {
        peak = transposed_groups(table, in, out, size, 0, r, peak, &ahead, whole, TIES);
        for (int64_t k = W; k < size / 16; k += W)
            peak = transposed_groups(table, in, out, size, k, r, peak, &ahead, whole, HALF_UP);
    }
    f->peak = peak, f->ahead = ahead;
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

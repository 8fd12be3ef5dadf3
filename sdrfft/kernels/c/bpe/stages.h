/* The tuned stages of a partial DFT: all but the last of one partial, or all of four partials side by side.
 *
 * The two are the same loops. In a frame, the samples of partial j lie at 4n + j, so with adjacent samples in adjacent
 * lanes each lane keeps to one partial, and all lanes share one coefficient. Only the shifts differ: a `whole` frame
 * is one partial with one shift, and else each of the four has its own.
 */
#pragma once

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

INLINE void shared_stage(const word *table, const word *in, word *out, int64_t size, int64_t stride, FrameState *f)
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

typedef upart four_pairs __attribute__((vector_size(4 * sizeof(word)), aligned(sizeof(part)), may_alias));

/* The last bit of each output of the first group of stride 4 that is a tie: clearing it takes half up to even.
 * That group has no multiplies, so additions at the working width give the low bits of its sums. Once transposed it
 * is one lane in W, and this costs less than looking for ties in every lane. */
INLINE void find_ties(const word *in, four_words shift, four_words ties[4])
{
    const four_pairs *x = (const four_pairs *)in, a = x[0] + x[2], b = x[0] - x[2], c = x[1] + x[3];
    const four_words plus = (four_words)(x[1] - x[3]), minus = (four_words)(x[3] - x[1]);
    const four_pairs d = (four_pairs)((plus >> PRECISION & LOW_HALF) | minus * (LOW_HALF + 1)); /* times -j */
    const four_pairs sums[4] = {a + c, b + d, a - c, b - d};
    const four_words to_top = ((shift == FRACTION + 1) & PAIR(2u << FRACTION, 2u << FRACTION)) |
                              ((shift == FRACTION + 2) & PAIR(1u << FRACTION, 1u << FRACTION));
    UNROLLED for (int l = 0; l < 4; l++)
        ties[l] = (four_words)((sums[l] * (four_pairs)to_top == (upart)(2u << FRACTION)) & 1);
}

/* W groups of the stage of stride 4, from group k on. They are transposed, so that each vector holds one partial. */
INLINE void transposed_groups(const word *table, const word *in, word *out, int64_t size, int64_t k,
                              const Rounding r[4], const word *ties, Range *range, Ahead *ahead, bool whole, Care care)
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
        UNROLLED for (int l = 0; l < 4; l++) {
            x[l] = round_word(&sums, l, r + j, care) & ~(lanes){ties ? ties[4 * l + j] : 0};
            store(out + l * (size >> 2) + 4 * k + j * W, x[l]);
        }
        if (whole)
            widen_range(range, x, 4);
    }
}

#define FIRST_LANE ((lanes){-1})

/* Leaves four sequences in natural order, a vector of each in turn. */
INLINE void transposed_stage(const word *table, const word *in, word *out, int64_t size, FrameState *f, bool whole)
{
    Rounding r[4];
    Ahead ahead = f->ahead;
    Range range = {0};
    UNROLLED for (int j = 0; j < 4; j++)
        r[j] = rounding(splat(((const word *)&f->shift)[whole ? 0 : j]), FIRST_LANE);
    if (is_steep(&f->shift)) {
        for (int64_t k = 0; k < size / 16; k += W) {
            transposed_groups(table, in, out, size, k, r, NULL, &range, &ahead, whole, STEEP);
            UNROLLED for (int j = 0; j < 4; j++)
                r[j].keep = splat(-1);
        }
    } else {
        transposed_groups(table, in, out, size, 0, r, (const word *)f->ties, &range, &ahead, whole, HALF_UP);
        for (int64_t k = W; k < size / 16; k += W)
            transposed_groups(table, in, out, size, k, r, NULL, &range, &ahead, whole, HALF_UP);
    }
    f->peaks = peaks_in(range), f->ahead = ahead;
}

/* Takes `count` frames, which `first_stage` has left in the program's `ping`, through the stages down to stride 4.
 * Frames take turns at each step, so that no butterfly waits for its frame's shift. Returns where they are. */
static word *later_stages(const Program *p, const Branch *partial, FrameState *states, int64_t count, bool whole)
{
    const Stage *stage = p->stages + partial->first_stage + 1, *last = last_stage(p, partial) - whole;
    const int64_t size = partial->size << 2 * !whole;
    for (word *in = p->ping, *out = p->pong, *filled;; stage++, filled = out, out = in, in = filled) {
        const word *table = twiddle_table(p, stage);
        const int64_t stride = stage->stride << 2 * !whole;
        choose_shifts(states, count, stage, whole);
        for (int64_t n = 0; stage == last && n < count; n++)
            find_ties(in + n * size, states[n].shift, states[n].ties);
        for (int64_t n = 0; n < count; n++)
            if (stage < last)
                shared_stage(table, in + n * size, out + n * size, size, stride, states + n);
            else if (whole)
                transposed_stage(table, in + n * size, out + n * size, size, states + n, true);
            else
                transposed_stage(table, in + n * size, out + n * size, size, states + n, false);
        if (stage == last)
            return out;
    }
}

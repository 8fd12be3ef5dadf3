/* The general path, which runs any stage of any plan: its shifts and accounts. Twin of `bpe.py` and `combination.py`. */
#pragma once

/* Words on their way through general stages: of one frame, or of W frames with one in each lane. */
typedef struct {
    int64_t width, frames; /* 1 or W, and how many of those are wanted */
    Ending wide;           /* how the root's last stage ends */
    Scale *scales;         /* `width` of them */
    lanes peak;            /* of each lane's frame */
} Block;

/* Each lane's frame's largest, from each lane's own. */
INLINE lanes by_frame(const Block *block, lanes x)
{
    return block->width == 1 ? splat(highest_lane(x)) : x;
}

INLINE void note_peaks(Block *block, Range range)
{
    const lanes both = peaks_in(range);
    block->peak = by_frame(block, higher_words(both & LOW_HALF, down(both)));
}

/* Copies vectors that lie `step` words apart, and shifts them right, with ties to even. The last may be cut short. */
static void bring(const word *from, int64_t step, word *to, int64_t count, lanes shift, Range *found)
{
    const Rounding r = rounding(shift, shift > 0);
    const bool moves = highest_lane(shift);
    Range range = *found;
    for (; count > 0; count -= W, from += step, to += W) {
        lanes x = count < W ? load_some(from, count) : load(from);
        if (moves) {
            const Term t = unmultiplied(x, r.half, 0);
            x = round_word(&(Sums){{t.re}, {t.im}}, 0, &r, TIES);
        }
        store(to, x); /* scratch space has room for the whole of it */
        widen_range(&range, &x, 1);
    }
    *found = range;
}

/* Whether the sums of inputs up to `peak`, and the half that rounds them, might not fit in a word. */
INLINE bool must_split(const Stage *stage, int64_t peak)
{
    return PRECISION == 16 && peak * stage->radix * (stage->plain ? 1 << 14 : 23171) >= INT32_MAX - (1 << 22);
}

/* The most sharing that they allow. */
INLINE Shape shape_of(const Stage *stage, int64_t peak)
{
    int64_t fold = stage->radix % 4 == 0 ? 4 : stage->radix % 2 == 0 ? 2 : 1;
    while (!stage->dit && !must_split(stage, peak) && fold > 1 && peak * fold >> (PRECISION - 1))
        fold /= 2;
    return (Shape){stage->radix, fold, stage->dit, QUEUED};
}

/* `exact` is for a plain stage that has room for its sums, and whose scaling up the next stage would only undo. */
static lanes choose_shift(const Program *p, const Stage *stage, Walk walk, Shape shape, const Block *block, bool exact)
{
    if (stage->fixed_shift >= 0 || exact)
        return splat(FRACTION + (exact ? 0 : (word)stage->fixed_shift));
    reals peak = to_reals(block->peak);
    if (stage->plain) {
        Pass pass = {PEAK, must_split(stage, highest_lane(block->peak))};
        run_pass(p, &pass, walk, shape);
        peak = (reals)by_frame(block, pass.top) * (real)power_of_two(-FRACTION);
    }
    const reals one = (reals){0} + 1, ceiling = one * (real)(stage->plain ? stage->limit : stage->ceiling);
    const lanes room = ((lanes)ceiling - choose(peak == 0, (lanes)one, (lanes)peak)) >> REAL_BITS; /* as `headroom` */
    return higher_words((stage->plain ? FRACTION : PRECISION) - room, splat(0));
}

/* One stage, on scales that are spread already. `out` is not its input. */
static void general_stage(const Program *p, const Stage *stage, Walk walk, void *out, Block *block, bool exact)
{
    const int64_t peak = highest_lane(block->peak);
    const Shape shape = shape_of(stage, peak);
    Pass pass = {block->wide, must_split(stage, peak), out, block->width == 1 ? 0 : block->frames, stage->size,
                 stage->fixed_shift < 0 ? 0 : stage->limit};
    lanes shift = {0};
    if (stage->limit) {
        shift = choose_shift(p, stage, walk, shape, block, exact);
        pass.half = rounding(shift, shift).half;
        pass.drop = pass.split ? -higher_words(-shift, splat(-LOW_BITS)) : splat(0);
        pass.rounding = rounding(shift - pass.drop, shift > 0);
        pass.ending = pass.split || pass.limit || highest_lane(shift) > PRECISION ? WORDS : QUICK_WORDS;
    }
    run_pass(p, &pass, walk, shape);
    if (stage->limit) /* else the peak stays the input's, which is zero just when the output is */
        note_peaks(block, pass.range);
    for (int i = 0; i < block->width; i++)
        block->scales[i] = shifted(block->scales[i], stage, (int)shift[i]);
    for (int i = 0; pass.limit && i < W; i++)
        block->scales[block->width == 1 ? 0 : i].saturated += (int32_t)pass.saturated[i];
}

/* Gives an all-zero result the exponent that sets no other, and no rounding error. */
INLINE void mark_silence(Block *block)
{
    for (int i = 0; i < block->width; i++)
        if (!block->peak[i])
            block->scales[i] = (Scale){.exponent = SILENT, .saturated = block->scales[i].saturated};
}

/* Its input's vectors lie `step` words apart. `out` may be `in`. `ping` and `pong` each have room for the partial. */
static void general_partial(const Program *p, const Branch *b, const word *in, int64_t step, void *out, Block block,
                            word *ping, word *pong)
{
    const Stage *first = p->stages + b->first_stage, *last = last_stage(p, b);
    const bool exact = p->job.guard_bits && first->plain && first->fixed_shift < 0 && first < last && first[1].limit;
    if (!exact) { /* else the first stage needs no peak, and can take its input where it lies */
        Range range = {0};
        bring(in, step, ping, b->size * block.width, splat(0), &range);
        note_peaks(&block, range);
        in = ping, step = W;
    }
    memset(block.scales, 0, block.width * sizeof(Scale));
    for (const Stage *stage = first; stage <= last; stage++) {
        for (int i = 0; i < block.width; i++)
            block.scales[i] = spread(block.scales[i], stage);
        Walk walk = walk_of(p, stage, in, false, block.width);
        walk.spacing = step / W;
        general_stage(p, stage, walk, stage == last ? out : pong, &block, exact && stage == first);
        word *filled = pong;
        pong = ping, in = ping = filled, step = W;
    }
    mark_silence(&block);
}

/* `each` has a row of the partials' scales for each frame. They are brought to one exponent in `aligned`, which may be
 * where they are if the lanes are frames. */
static void general_join(const Program *p, const Stage *stage, const word *partials, const Scale *each, void *out,
                         Block block, word *aligned)
{
    int shifts[W][MAX_RADIX];
    for (int i = 0; i < block.width; i++)
        block.scales[i] = common_scale(each + i * stage->radix, (int)stage->radix, shifts[i]);
    const Walk walk = walk_of(p, stage, aligned, true, block.width);
    Range range = {0};
    for (int64_t j = 0; j < stage->radix; j++) {
        lanes shift;
        for (int i = 0; i < W; i++)
            shift[i] = shifts[block.width == 1 ? 0 : i][j];
        bring(partials + j * walk.in_step, W, aligned + j * walk.in_step, walk.in_step, shift, &range);
    }
    note_peaks(&block, range);
    general_stage(p, stage, walk, out, &block, false);
    mark_silence(&block);
}

/* Walks a plan's tree, and takes the tuned path wherever a branch has one. Twin of `model.py`. */
#pragma once

INLINE bool has_tuned_stages(const Program *p, int64_t branch)
{
    return p->paths[branch] == TUNED_PARTIAL || p->paths[branch] == TUNED_FOUR;
}

/* The partial DFT that a tuned branch's stages belong to. */
INLINE const Branch *tuned_partial(const Program *p, const Branch *b)
{
    return b->children ? p->branches + child_of(p, b, 0) : b;
}

/* `common_scale` for the partials in a frame's lanes, with no branch: at small sizes this is a tenth of the work. */
INLINE Scale common_scale_of_lanes(const FrameState *f, four_ints *shifts)
{
    const four_ints live = __builtin_convertvector(f->peak != 0, four_ints);
    const four_ints own = (f->exponent & live) | (SILENT & ~live);
    const four_ints top = __builtin_convertvector(highest_of_all(__builtin_convertvector(own, four_words)), four_ints);
    *shifts = (top - own) & live;
    const four_floats rounded = (four_floats)((four_ints)powers_of_two(top) & (*shifts > 0));
    const four_floats noise = f->noise + rounded * rounded;
    const four_floats reach = f->reach + rounded * 0.70710678f;
    const four_floats n = (four_floats)((four_ints)noise & live), r = (four_floats)((four_ints)reach & live);
    return (Scale){top[0], n[0] + n[1] + n[2] + n[3], r[0] + r[1] + r[2] + r[3], 0};
}

/* Makes the frames that `later_stages` left ready for a tuned branch's last stage, and gives the scales of its sums. */
static void before_last_stage(const Program *p, const Branch *b, const FrameState *states, int64_t count, word *words,
                              Scale *scales)
{
    if (!b->children) {
        for (const FrameState *f = states; f < states + count; f++)
            *scales++ =
                spread(f->peak[0] ? (Scale){f->exponent[0], f->noise[0], f->reach[0], 0} : SILENCE, last_stage(p, b));
        return;
    }
    four_ints shifts[RUN];
    uint64_t moving = 0; /* a bit for each partial, so that chance costs no mispredicted branch each time */
    for (int64_t n = 0; n < count; n++) {
        scales[n] = common_scale_of_lanes(states + n, shifts + n);
        UNROLLED for (int j = 0; j < 4; j++)
            moving |= (uint64_t)(((const int32_t *)shifts)[4 * n + j] != 0) << (4 * n + j);
    }
    for (; moving; moving &= moving - 1) {
        const int index = __builtin_ctzll(moving), shift = ((const int32_t *)shifts)[index];
        word *partial = words + index / 4 * b->size + index % 4 * W;
        shift_partial(partial, partial, b->size, 4 * W, shift < PRECISION ? shift : PRECISION);
    }
}

/* Of each bin of a branch's result. */
INLINE size_t result_bytes(const Program *p, const Branch *b)
{
    return last_stage(p, b)->limit ? sizeof(word) : 2 * sizeof(int64_t);
}

/* Transforms of one branch. `out` may be `in`, unless the branch is the root. */
typedef struct {
    const part *in;
    void *out;
    Scale *scales;
    int64_t count, step, scale_step; /* words and scales from each to the next */
    bool guard_bits;
    uintptr_t fetch_from; /* what the first fetches ahead; each next one, a step further */
    int64_t fetch_bytes;
} Strip;

static void tuned_transforms(const Program *p, const Branch *b, Strip strip)
{
    const Branch *partial = tuned_partial(p, b);
    const Stage *last = last_stage(p, b);
    const size_t out_bytes = strip.step * result_bytes(p, b);
    FrameState states[RUN];
    Ahead ahead = plan_ahead(strip.fetch_from, strip.fetch_bytes, (partial->stages - !b->children) * b->size / (4 * W));
    for (int64_t n = 0; n < strip.count; n++, ahead.at += out_bytes) {
        first_stage(p->stages + partial->first_stage, &(Entered){.words = strip.in + 2 * n * strip.step}, strip.guard_bits,
                    b->size, (word *)p->ping + n * b->size, states + n, !b->children);
        states[n].ahead = ahead;
    }
    word *words = later_stages(p, partial, states, strip.count, !b->children);
    Scale sums[RUN];
    before_last_stage(p, b, states, strip.count, words, sums);
    for (int64_t n = 0; n < strip.count; n++) {
        const Four four = interleaved(words + n * b->size);
        int64_t peak = 0;
        if (last->limit)
            peak = b->children ? peak_of_four(&four, b->size) : fold_peak(states[n].peaks, true)[0];
        strip.scales[n * strip.scale_step] = finish_to_words(p, last, four, sums[n], peak, states[n].ahead,
                                                             (char *)strip.out + n * out_bytes);
    }
}

static void join(Program *p, int64_t index, const void *partials, const Scale *each, void *out, Scale *scale)
{
    const Stage *stage = last_stage(p, p->branches + index);
    if (p->paths[index] == GENERAL) {
        general_join(p, stage, partials, each, out, (Block){1, 1, EXACT, scale}, p->ping);
        return;
    }
    Four four;
    *scale = align_planes(p, partials, each, stage->size, &four);
    const int64_t peak = stage->limit ? peak_of_four(&four, stage->size) : 0;
    *scale = finish_to_words(p, stage, four, *scale, peak, (Ahead){(uintptr_t)out, 0}, out);
}

/* `out` may be `in`, unless the branch is the root. `spare` has room for twice the branch. */
static void transform_branch(Program *p, int64_t index, const part *in, void *out, Scale *scale, part *spare)
{
    const Branch *b = p->branches + index;
    if (has_tuned_stages(p, index)) {
        tuned_transforms(p, b, (Strip){in, out, scale, .count = 1, .fetch_from = (uintptr_t)in});
    } else if (!b->children) {
        general_partial(p, b, (const word *)in, W, out, (Block){1, 1, EXACT, scale}, p->ping, p->pong);
    } else {
        Scale each[MAX_RADIX];
        deal((Entered){.words = in}, b->size, b->children, spare);
        for (int64_t j = 0; j < b->children; j++) {
            part *words = spare + 2 * j * (b->size / b->children);
            transform_branch(p, child_of(p, b, j), words, words, each + j, spare + 2 * b->size);
        }
        join(p, index, spare, each, out, scale);
    }
}

/* Any number of them, each by the quickest way. Only those that are tuned use more of the strip than its places. */
static void transforms(Program *p, int64_t index, Strip strip)
{
    const Branch *b = p->branches + index;
    const bool wide = !last_stage(p, b)->limit;
    for (int64_t left = strip.count, count; left; left -= count) {
        if (has_tuned_stages(p, index)) {
            const int64_t room = p->side_by_side * (p->size / b->size), most = room < RUN ? room : RUN;
            strip.count = count = left < most ? left : most;
            tuned_transforms(p, b, strip);
        } else if ((count = in_lanes(p, index, left))) {
            Entered frames[W];
            Scale scales[W];
            for (int64_t n = 0; n < count; n++)
                frames[n] = (Entered){.words = strip.in + 2 * n * strip.step};
            to_lanes(p, frames, count, b->size);
            transform_lanes(p, b, p->batch, W, wide ? strip.out : p->batch, (Block){W, count, EXACT, scales},
                            lanes_spare(p, b->size));
            if (!wide)
                from_lanes(p, strip.out, strip.step, count, b->size);
            for (int64_t n = 0; n < count; n++)
                strip.scales[n * strip.scale_step] = scales[n];
        } else {
            count = 1;
            transform_branch(p, index, strip.in, strip.out, strip.scales, p->tree);
        }
        strip.in += 2 * count * strip.step, strip.scales += count * strip.scale_step;
        const size_t bytes = count * strip.step * result_bytes(p, b);
        strip.out = (char *)strip.out + bytes, strip.fetch_from += bytes;
    }
}

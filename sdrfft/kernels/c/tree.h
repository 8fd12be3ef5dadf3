/* Walks a plan's tree, and takes the tuned path wherever a branch has one. Twin of `model.py`. */
#pragma once

/* The partial DFT that a tuned branch's stages belong to. */
INLINE const Branch *tuned_partial(const Program *p, const Branch *b)
{
    return b->children ? p->branches + child_of(p, b, 0) : b;
}

/* The inputs of a tuned branch's last stage, from what `later_stages` left. Returns the scale of that stage's sums. */
INLINE Scale before_last_stage(const Program *p, const Branch *b, const Flight *f, word *words, Four *four)
{
    *four = interleaved(words);
    if (!b->children)
        return spread(scale_of(f, 0), last_stage(p, b));
    const Scale each[4] = {scale_of(f, 0), scale_of(f, 1), scale_of(f, 2), scale_of(f, 3)};
    return align_four(four, each, b->size, words);
}

/* `count` transforms of a tuned branch, `step` words and `scale_step` scales apart. `out` may be `in`. */
static void tuned_transforms(const Program *p, const Branch *b, const part *in, bool roomy, int64_t count, int64_t step,
                             void *out, Scale *scales, int64_t scale_step)
{
    const Branch *partial = tuned_partial(p, b);
    const Stage *last = last_stage(p, b);
    Flight flights[RUN];
    Ahead ahead = plan_ahead((uintptr_t)in + count * step * sizeof(word), b->size * sizeof(word),
                             (partial->stages - 1 - !b->children) * b->size / (4 * W));
    for (int64_t n = 0; n < count; n++, ahead.at += step * sizeof(word)) {
        first_stage(p->stages + partial->first_stage, (Entered){.words = in + 2 * n * step}, roomy, b->size,
                    (word *)p->ping + n * b->size, flights + n, !b->children);
        flights[n].ahead = ahead;
    }
    word *words = later_stages(p, partial, flights, count, !b->children);
    for (int64_t n = 0; n < count; n++) {
        Four four;
        const Scale scale = before_last_stage(p, b, flights + n, words + n * b->size, &four);
        const int64_t peak = !last->limit ? 0 : b->children ? peak_of_four(&four, b->size) : fold_peak(flights[n].peak, true)[0];
        scales[n * scale_step] = finish_to_words(p, last, four, scale, peak, (word *)out + n * step);
    }
}

static void join(Program *p, int64_t index, const void *partials, const Scale *each, void *out, Scale *scale)
{
    const Stage *stage = last_stage(p, p->branches + index);
    if (p->paths[index] == GENERAL) {
        *scale = general_join(p, stage, partials, each, out);
        return;
    }
    Four four = planar(partials, stage->size);
    *scale = align_four(&four, each, stage->size, p->ping);
    *scale = finish_to_words(p, stage, four, *scale, stage->limit ? peak_of_four(&four, stage->size) : 0, out);
}

/* `out` may be `in`, unless the branch is the root. `spare` has room for twice the branch. */
static void transform_branch(Program *p, int64_t index, const part *in, void *out, Scale *scale, part *spare)
{
    const Branch *b = p->branches + index;
    if (p->paths[index] == TUNED_PARTIAL || p->paths[index] == TUNED_FOUR) {
        tuned_transforms(p, b, in, false, 1, 0, out, scale, 0);
    } else if (!b->children) {
        *scale = general_partial(p, b, in, out);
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

static void transform(Program *p, int64_t index, const void *words, void *out, Scale *scale)
{
    transform_branch(p, index, words, out, scale, p->tree);
}

/* The job at 24 bits, on fused multiply-add units. The build compiles this file once for each instruction set, and
 * names it: ISA_HEADER, UNIT (the symbol) and NAME. */
#include ISA_HEADER

#include "lanes.h"

#include "../samples.h"

#include "../dft.h"
#include "../power.h"
#include "chain.h"

#include "butterfly.h"
#include "entry.h"

#include "packed.h"
#include "tail.h"

#include "deal.h"
#include "route.h"
#include "smoothing.h"

#include "share.h"

/* Processor j of `ratio` takes x[ratio·n + j]. */
static void deal(const int64_t *restrict words, int64_t size, int64_t ratio, int64_t *restrict out)
{
    const int64_t share = size / ratio;
    if (ratio == 4)
        for (int64_t n = 0; n < share; n++)
            UNROLLED for (int j = 0; j < 4; j++)
                out[j * share + n] = words[4 * n + j];
    else
        for (int64_t j = 0; j < ratio; j++)
            for (int64_t n = 0; n < share; n++)
                out[j * share + n] = words[ratio * n + j];
}

/* Any branch, from words to words, which may be the same. `spare` has room for twice the branch, `count` times. */
static void transform_words(Program *p, int64_t index, Input in, Output out, int64_t count, part *spare)
{
    const Branch *b = p->branches + index;
    const bool uniform = is_uniform(p, b);
    if (!uniform) {
        for (int64_t n = 0; n < count; n++)
            deal((const int64_t *)in.words + n * in.step, b->size, b->children, (int64_t *)spare + n * b->size);
        for (int64_t j = 0; j < b->children; j++) {
            part *share = spare + 2 * j * (b->size / b->children);
            transform_words(p, child_of(p, b, j), (Input){.words = share, .step = b->size},
                            (Output){.words = (char *)share, .step = b->size}, count, spare + 2 * count * b->size);
        }
        in = (Input){.words = spare, .step = b->size};
    }
    run_chain(p, index, !uniform, &in, &out, count);
}

/* The same, as many transforms at a time as the scratch space takes. */
static void transform_all(Program *p, int64_t index, const part *words, void *to, int64_t step, int64_t count)
{
    const Branch *b = p->branches + index;
    const bool wide = !last_stage(p, b)->limit;
    for (int64_t done = 0, most = is_uniform(p, b) ? count : p->side_by_side; done < count; done += most)
        transform_words(p, index, (Input){.words = words + 2 * done * step, .step = step},
                        (Output){.words = (char *)to + done * step * (wide ? 16 : 8), .step = step, .wide = wide},
                        least(most, count - done), p->tree);
}

static void transform(Program *p, int64_t index, int64_t frames, const void *words, const Scale *each, void *out,
                      Scale *scales)
{
    const Branch *b = p->branches + index;
    if (each)
        run_chain(p, index, true, &(Input){.words = words, .step = b->size},
                  &(Output){.words = out, .step = b->size, .wide = !last_stage(p, b)->limit}, frames);
    else
        transform_all(p, index, words, out, b->size, frames);
    for (int64_t n = 0; n < frames; n++)
        scales[n] = scale_of(b);
}

static void partial(Program *p, int64_t j, int64_t frames, Workspace work)
{
    const int64_t ratio = root_of(p)->children, index = child_of(p, root_of(p), j);
    part *words = (part *)work.words + 2 * j * (p->size / ratio);
    transform_all(p, index, words, words, p->size, frames);
    for (int64_t n = 0; n < frames; n++)
        work.scales[n * ratio + j] = scale_of(p->branches + index);
}

/* The next transform, windowed and dealt out. */
static void select_next(Program *p, Input *in, Workspace work)
{
    const int64_t size = p->size;
    const part *window = p->window;
    const Output natural = {.words = p->entered};
    Cell *cells = p->ping;
    Frame frame;
    next_frames(p, in, 1, &frame, work.heads);
    const floats factor = splat(take(p, &frame, (Matrix){cells, 1, size}, work.heads));
    for (int64_t cell = 0; cell < vectors_in(size); cell++) {
        const int64_t start = vector_start(cell, size);
        uints weights = (uints){0} + 1;
        if (window)
            size < W ? memcpy(&weights, window, size * sizeof(part)) : memcpy(&weights, window + start, sizeof weights);
        put_words(&natural, start, bare(scaled(cells[cell], to_floats(weights) * factor)), W);
    }
    deal(p->entered, size, root_of(p)->children, work.words);
}

static void combine_some(Program *p, Workspace work, int64_t count, Output *out)
{
    run_chain(p, p->branch_count - 1, true, &(Input){.words = work.words, .step = p->size, .heads = work.heads}, out,
              count);
}

static void select_sources(Program *p, Samples samples, Rows rows, Workspace work)
{
    Input in = {samples, {rows.runs}};
    for (int64_t n = 0, count = all_transforms(p, rows); n < count; n++)
        select_next(p, &in, skip_frames(p, work, n));
}

static void combine(Program *p, Workspace work, Rows rows)
{
    Output out = power_output(p, rows);
    combine_some(p, work, all_transforms(p, rows), &out);
}

static void measure(Program *p, Samples samples, Rows rows)
{
    Input in = {samples, {rows.runs}};
    Output out = power_output(p, rows);
    const int64_t count = all_transforms(p, rows), most = p->side_by_side;
    if (is_uniform(p, root_of(p))) {
        run_chain(p, p->branch_count - 1, false, &in, &out, count);
        return;
    }
    Scale scales[RUN * MAX_RADIX];
    Head heads[RUN];
    for (int64_t done = 0; done < count; done += most) {
        const Workspace work = {p->pong, scales, heads};
        const int64_t some = least(most, count - done);
        for (int64_t n = 0; n < some; n++)
            select_next(p, &in, skip_frames(p, work, n));
        for (int64_t j = 0; j < root_of(p)->children; j++)
            partial(p, j, some, work);
        combine_some(p, work, some, &out);
    }
}

const Unit UNIT = {NAME, PRECISION, W, transform, dft_frames, measure, select_sources, partial, combine, decibels,
                   smooth, measure_share};

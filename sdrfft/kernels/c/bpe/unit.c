/* The job at 16 and 32 bits. The build compiles this file once for each instruction set and
 * precision, and names them: ISA_HEADER, PRECISION, UNIT (the symbol) and NAME. */
#include ISA_HEADER

#include "lanes.h"
#include "scale.h"
#include "shuffles.h"

#include "peaks.h"

#include "../samples.h"

#include "../dft.h"
#include "../power.h"
#include "entry.h"

#include "butterfly.h"
#include "frame_state.h"

#include "first_stage.h"
#include "stages.h"

#include "finish.h"

#include "endings.h"

#include "any_radix.h"
#include "passes.h"

#include "general.h"

#include "batch.h"
#include "tree.h"

INLINE Scale root_scale(const Program *p, Scale sums)
{
    return sums.exponent == SILENT ? SILENCE : shifted(sums, last_stage(p, root_of(p)), 0);
}

static void tuned_run(Program *p, Samples samples, int64_t frames, Integrator *sum)
{
    const Branch *root = root_of(p), *partial = tuned_partial(p, root);
    const int64_t size = p->size;
    const bool whole = !root->children;
    const int64_t hop_bytes = p->job.hop * samples.stride;
    Ahead ahead = plan_ahead((uintptr_t)samples.data + size * samples.stride + (p->side_by_side - 1) * hop_bytes,
                             hop_bytes, (partial->stages - whole) * size / (4 * W));
    for (int64_t done = 0; done < frames; done += p->side_by_side) {
        const int64_t count = frames - done < p->side_by_side ? frames - done : p->side_by_side;
        Entered entered[RUN];
        Head heads[RUN];
        FrameState states[RUN];
        for (int64_t n = 0; n < count; n++, ahead.at += hop_bytes) {
            enter(p, samples, done + n, (part *)p->pong + 2 * n * size, entered + n, heads + n);
            states[n].ahead = ahead;
        }
        for (int64_t n = 0; n < count; n++)
            first_stage(p->stages + partial->first_stage, entered + n, p->job.guard_bits, size, (word *)p->ping + n * size,
                        states + n, whole);
        word *words = later_stages(p, partial, states, count, whole);
        Scale scales[RUN];
        before_last_stage(p, root, states, count, words, scales);
        for (int64_t n = 0; n < count; n++) {
            const real factor = add_frame(p, sum, heads + n, root_scale(p, scales[n]));
            finish_to_power(p, last_stage(p, root), interleaved(words + n * size), factor, states[n].ahead);
        }
    }
}

static void enter_and_deal(Program *p, Samples samples, int64_t frame, int64_t ratio, part *out, Head *head)
{
    Entered entered;
    enter(p, samples, frame, p->pong, &entered, head);
    deal(entered, p->size, ratio, out);
}

/* Adds a frame's power to the run's. */
static void gather_power(Program *p, Integrator *sum, const Head *head, Scale scale, const real *restrict bins)
{
    const real factor = add_frame(p, sum, head, scale);
    real *restrict power = p->power;
    for (int64_t k = 0, size = p->size, hold = p->job.hold; k < size; k++)
        power[k] = GATHER(hold, power[k], bins[k] * factor);
}

/* Partial `j` of a few frames, in place. Meanwhile it fetches that of the frames that follow. */
static void some_partials(Program *p, int64_t j, int64_t frames, Workspace work)
{
    const int64_t ratio = root_of(p)->children, size = p->size / ratio;
    part *words = (part *)work.words + 2 * j * size;
    transforms(p, child_of(p, root_of(p), j),
               (Strip){words, words, work.scales + j, frames, p->size, ratio, p->job.guard_bits,
                       (uintptr_t)words + frames * p->size * sizeof(word), size * sizeof(word)});
}

/* How many of the frames that are left go side by side, as partials. */
INLINE int64_t together(const Program *p, int64_t left)
{
    const int64_t most = 2 * p->side_by_side < RUN && !in_lanes(p, child_of(p, root_of(p), 0), left) ? 2 * p->side_by_side : RUN;
    return left < most ? left : most;
}

static void select_sources(Program *p, Samples samples, Rows rows, Workspace work)
{
    for (const Run *run = rows.runs; run < rows.runs + rows.count; run++)
        for (int64_t n = 0; n < run->frames; n++, work = skip_frames(p, work, 1))
            enter_and_deal(p, samples, run->first + n, root_of(p)->children, work.words, work.heads);
}

static void partial(Program *p, int64_t j, int64_t frames, Workspace work)
{
    for (int64_t count; frames; frames -= count, work = skip_frames(p, work, count))
        some_partials(p, j, count = together(p, frames), work);
}

static void combine_frame(Program *p, Workspace work, bool fetch, Integrator *sum)
{
    const Stage *stage = last_stage(p, root_of(p));
    if (p->paths[p->branch_count - 1] == GENERAL) {
        Scale scale;
        general_join(p, stage, work.words, work.scales, p->tree, (Block){1, 1, POWER, &scale}, p->ping);
        gather_power(p, sum, work.heads, scale, p->tree);
        return;
    }
    Four four;
    const Scale scale = root_scale(p, align_planes(p, work.words, work.scales, p->size, &four));
    const int64_t bytes = p->size * sizeof(word);
    const Ahead ahead = plan_ahead((uintptr_t)work.words + bytes, fetch ? bytes : 0, p->size / (4 * W));
    finish_to_power(p, stage, four, add_frame(p, sum, work.heads, scale), ahead);
}

static void combine(Program *p, Workspace work, Rows rows)
{
    for (const Run *run = rows.runs; run < rows.runs + rows.count; run++) {
        Integrator sum;
        start_run(p, &sum, p->power, p->size);
        for (int64_t n = 0; n < run->frames; n++, work = skip_frames(p, work, 1))
            combine_frame(p, work, true, &sum);
        end_run(p, &sum, rows, run);
    }
}

static void measure_frame(Program *p, Samples samples, int64_t frame, Integrator *sum)
{
    const Branch *root = root_of(p);
    Scale scales[MAX_RADIX];
    const Workspace work = {p->entered, scales, &(Head){0}};
    enter_and_deal(p, samples, frame, root->children ? root->children : 1, work.words, work.heads);
    if (root->children) {
        for (int64_t j = 0; j < root->children; j++)
            some_partials(p, j, 1, work);
        combine_frame(p, work, false, sum);
    } else {
        general_partial(p, root, work.words, W, work.words, (Block){1, 1, POWER, scales}, p->ping, p->pong);
        gather_power(p, sum, work.heads, scales[0], work.words);
    }
}

/* The power of some frames that have gone through the transform in lanes. */
typedef struct {
    int64_t count, used;
    Head heads[W];
    Scale scales[W];
} Spectra;

/* Of the frames from number `frame` of a run on, and of later runs, so that short runs fill the lanes too. */
static void measure_lanes(Program *p, Samples samples, const Run *run, const Run *end, int64_t frame, Spectra *spectra)
{
    int64_t numbers[W], count = 0;
    for (; run < end && count < W; run++, frame = 0)
        while (frame < run->frames && count < W)
            numbers[count++] = run->first + frame++;
    spectra->used = 0;
    if (!(spectra->count = in_lanes(p, p->branch_count - 1, count)))
        return;
    word *spare = lanes_spare(p, p->size);
    Entered frames[W];
    for (int64_t n = 0; n < count; n++)
        enter(p, samples, numbers[n], (part *)(spare + n * (p->size + 2 * W)), frames + n, spectra->heads + n);
    to_lanes(p, frames, count, p->size);
    transform_lanes(p, root_of(p), p->batch, W, p->batch, (Block){W, count, POWER, spectra->scales}, spare);
    from_lanes(p, spare, p->size + 2 * W, count, p->size);
}

static void measure(Program *p, Samples samples, Rows rows)
{
    const bool tuned = has_tuned_stages(p, p->branch_count - 1);
    Spectra ready = {0};
    for (const Run *run = rows.runs, *end = run + rows.count; run < end; run++) {
        Integrator sum;
        start_run(p, &sum, p->power, p->size);
        if (tuned)
            tuned_run(p, from_frame(p, samples, run->first), run->frames, &sum);
        for (int64_t n = 0; !tuned && n < run->frames; n++) {
            if (ready.used == ready.count)
                measure_lanes(p, samples, run, end, n, &ready);
            if (ready.count) {
                const int64_t i = ready.used++;
                gather_power(p, &sum, ready.heads + i, ready.scales[i],
                             (real *)lanes_spare(p, p->size) + i * (p->size + 2 * W));
            } else {
                measure_frame(p, samples, run->first + n, &sum);
            }
        }
        end_run(p, &sum, rows, run);
    }
}

static void transform_frames(Program *p, int64_t index, int64_t frames, const void *words, const Scale *each, void *out,
                             Scale *scales)
{
    const Branch *b = p->branches + index;
    const size_t out_bytes = b->size * result_bytes(p, b);
    if (!each)
        transforms(p, index, (Strip){words, out, scales, frames, b->size, 1, .fetch_from = (uintptr_t)out, out_bytes});
    for (int64_t n = 0; each && n < frames; n++)
        join(p, index, (const word *)words + n * b->size, each + n * b->children, (char *)out + n * out_bytes, scales + n);
}

const Unit UNIT = {NAME, PRECISION, W, transform_frames, dft_frames, measure, select_sources, partial, combine, decibels};

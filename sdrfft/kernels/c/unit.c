/* The job, from samples to the power of a run. The build compiles this file once for each instruction set and
 * precision, and names them: ISA_HEADER, PRECISION, UNIT (the symbol) and NAME. */
#include ISA_HEADER

#include "lanes.h"
#include "scale.h"

#include "entry.h"
#include "general.h"

#include "butterfly.h"
#include "stages.h"

#include "finish.h"
#include "power.h"
#include "tree.h"

INLINE Scale root_scale(const Program *p, Scale sums)
{
    return sums.exponent == SILENT ? SILENCE : shifted(sums, last_stage(p, root_of(p)), 0);
}

static void tuned_run(Program *p, Samples samples, int64_t frames, Run *run)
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
        Flight flights[RUN];
        for (int64_t n = 0; n < count; n++, ahead.at += hop_bytes) {
            enter(p, samples, done + n, (part *)p->pong + 2 * n * size, entered + n, heads + n);
            flights[n].ahead = ahead;
        }
        for (int64_t n = 0; n < count; n++)
            first_stage(p->stages + partial->first_stage, entered + n, p->job.roomy, size, (word *)p->ping + n * size,
                        flights + n, whole);
        word *words = later_stages(p, partial, flights, count, whole);
        Scale scales[RUN];
        before_last_stage(p, root, flights, count, words, scales);
        for (int64_t n = 0; n < count; n++) {
            const real factor = add_frame(p, run, done + n == 0, heads + n, root_scale(p, scales[n]));
            finish_to_power(p, last_stage(p, root), interleaved(words + n * size), factor, flights[n].ahead);
        }
    }
}

static void enter_and_deal(Program *p, Samples samples, int64_t frame, int64_t ratio, part *out, Head *head)
{
    Entered entered;
    enter(p, samples, frame, p->pong, &entered, head);
    deal(entered, p->size, ratio, out);
}

static void run_frames(Program *p, Samples samples, int64_t frames, Run *run)
{
    const int64_t root = p->branch_count - 1;
    start_run(p, run);
    if (p->paths[root] == TUNED_PARTIAL || p->paths[root] == TUNED_FOUR)
        tuned_run(p, samples, frames, run);
    else
        for (int64_t n = 0; n < frames; n++) {
            Head head;
            Scale scale;
            enter_and_deal(p, samples, n, 1, p->entered, &head);
            transform(p, root, p->entered, p->sums, &scale);
            gather_sums(p, p->sums, add_frame(p, run, n == 0, &head, scale));
        }
    end_run(p, run, frames);
}

static void select_sources(Program *p, Samples samples, int64_t frames, Workspace work)
{
    for (int64_t n = 0; n < frames; n++)
        enter_and_deal(p, samples, n, root_of(p)->children, (part *)work.words + 2 * n * p->size, work.heads + n);
}

static void partial(Program *p, int64_t j, int64_t frames, Workspace work)
{
    const int64_t ratio = root_of(p)->children, index = child_of(p, root_of(p), j);
    const Branch *b = p->branches + index;
    const bool tuned = p->paths[index] == TUNED_PARTIAL || p->paths[index] == TUNED_FOUR;
    const int64_t together = !tuned ? 1 : p->side_by_side * ratio < RUN ? p->side_by_side * ratio : RUN;
    for (int64_t n = 0; n < frames; n += together) {
        part *words = (part *)work.words + 2 * (n * p->size + j * b->size);
        Scale *scale = work.scales + n * ratio + j;
        if (tuned)
            tuned_transforms(p, b, words, p->job.roomy, frames - n < together ? frames - n : together, p->size, words,
                             scale, ratio);
        else
            transform(p, index, words, words, scale);
    }
}

static void combine(Program *p, Workspace work, int64_t frames, Run *run)
{
    const Stage *stage = last_stage(p, root_of(p));
    start_run(p, run);
    for (int64_t n = 0; n < frames; n++) {
        const word *words = (const word *)work.words + n * p->size;
        const Scale *each = work.scales + n * stage->radix;
        if (p->paths[p->branch_count - 1] == GENERAL) {
            const Scale scale = general_join(p, stage, (const part *)words, each, p->sums);
            gather_sums(p, p->sums, add_frame(p, run, n == 0, work.heads + n, scale));
        } else {
            Four four;
            const Scale scale = root_scale(p, align_planes(p, words, each, p->size, &four));
            const Ahead ahead = plan_ahead((uintptr_t)(words + p->size), p->size * sizeof(word), p->size / (4 * W));
            finish_to_power(p, stage, four, add_frame(p, run, n == 0, work.heads + n, scale), ahead);
        }
    }
    end_run(p, run, frames);
}

const Unit UNIT = {
    NAME, PRECISION, W, transform, join, run_frames, select_sources, partial, combine, add_run, run_decibels, decibels,
};

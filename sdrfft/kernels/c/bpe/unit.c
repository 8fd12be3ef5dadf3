/* The job at 16 and 32 bits. The build compiles this file once for each instruction set and
 * precision, and names them: ISA_HEADER, PRECISION, UNIT (the symbol) and NAME. */
#include ISA_HEADER

#include "lanes.h"
#include "scale.h"
#include "shuffles.h"

#include "peaks.h"

#include "../samples.h"

#include "../power.h"
#include "entry.h"
#include "general.h"

#include "butterfly.h"
#include "frame_state.h"

#include "first_stage.h"
#include "stages.h"

#include "finish.h"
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

static void gather_sums(Program *p, const int64_t *restrict sums, real factor)
{
    real *restrict power = p->power;
    for (int64_t k = 0, size = p->size, hold = p->job.hold; k < size; k++) {
        const real re = (real)sums[2 * k], im = (real)sums[2 * k + 1], now = (re * re + im * im) * factor;
        power[k] = GATHER(hold, power[k], now);
    }
}

static void general_run(Program *p, Samples samples, int64_t frames, Integrator *sum)
{
    for (int64_t n = 0; n < frames; n++) {
        Head head;
        Scale scale;
        enter_and_deal(p, samples, n, 1, p->entered, &head);
        transform(p, p->branch_count - 1, p->entered, p->sums, &scale);
        gather_sums(p, p->sums, add_frame(p, sum, &head, scale));
    }
}

static void measure(Program *p, Samples samples, Rows rows)
{
    for (const Run *run = rows.runs; run < rows.runs + rows.count; run++) {
        Integrator sum;
        fetch_row(p, rows, run);
        start_run(p, &sum, p->power, p->size);
        (has_tuned_stages(p, p->branch_count - 1) ? tuned_run : general_run)(p, from_frame(p, samples, run->first),
                                                                             run->frames, &sum);
        end_run(p, &sum, rows, run);
    }
}

/* Partials `from` to `to` of a few frames, in place. Meanwhile they fetch the frames that follow: all of those if the
 * caller will touch all, else their own parts. */
static void some_partials(Program *p, int64_t from, int64_t to, int64_t frames, Workspace work, bool fetch_all)
{
    const int64_t ratio = root_of(p)->children, size = p->size / ratio;
    const uintptr_t following = (uintptr_t)work.words + frames * p->size * sizeof(word);
    for (int64_t j = from; j < to; j++) {
        const int64_t index = child_of(p, root_of(p), j),
                      share = (fetch_all ? p->size / (to - from) : size) * sizeof(word);
        part *words = (part *)work.words + 2 * j * size;
        if (has_tuned_stages(p, index))
            tuned_transforms(p, p->branches + index,
                             (Strip){words, words, work.scales + j, frames, p->size, ratio, p->job.guard_bits,
                                     following + (fetch_all ? j - from : j) * share, share});
        else
            for (int64_t n = 0; n < frames; n++, words += 2 * p->size)
                transform(p, index, words, words, work.scales + n * ratio + j);
    }
}

/* How many of the frames that are left go side by side, as partials. */
INLINE int64_t together(const Program *p, int64_t left)
{
    const int64_t most = 2 * p->side_by_side < RUN ? 2 * p->side_by_side : RUN;
    return left < most ? left : most;
}

/* The selection and two of four tuned partials, for another core to finish. Their input stays in this core's scratch
 * space, so each word of the workspace is written once, and never read. */
static void first_half(Program *p, Samples samples, int64_t frames, Workspace work)
{
    const int64_t size = p->size, hop_bytes = p->job.hop * samples.stride;
    word *own = p->tree;
    for (int64_t done = 0, count; done < frames; done += count, work = skip_frames(p, work, count)) {
        count = together(p, frames - done);
        for (int64_t n = 0; n < count; n++) {
            Entered entered;
            enter(p, samples, done + n, p->pong, &entered, work.heads + n);
            deal_four(entered, size, own + n * size, (word *)work.words + n * size);
        }
        const uintptr_t following = (uintptr_t)samples.data + (done + count) * hop_bytes;
        for (int64_t j = 0; j < 2; j++)
            tuned_transforms(p, p->branches + child_of(p, root_of(p), j),
                             (Strip){(part *)(own + j * size / 4), (word *)work.words + j * size / 4, work.scales + j,
                                     count, size, 4, p->job.guard_bits, following + j * hop_bytes / 2, hop_bytes / 2, true});
    }
    end_streams();
}

static void select_frames(Program *p, Samples samples, int64_t frames, Workspace work, int64_t partials)
{
    const Branch *root = root_of(p);
    if (CAN_STREAM && partials == 2 && root->children == 4 && (uintptr_t)work.words % sizeof(lanes) == 0 &&
        has_tuned_stages(p, child_of(p, root, 0)) && has_tuned_stages(p, child_of(p, root, 1))) {
        first_half(p, samples, frames, work);
        return;
    }
    for (int64_t done = 0, count; done < frames; done += count, work = skip_frames(p, work, count)) {
        count = together(p, frames - done);
        for (int64_t n = 0; n < count; n++)
            enter_and_deal(p, samples, done + n, root->children, skip_frames(p, work, n).words, work.heads + n);
        some_partials(p, 0, partials, count, work, true);
    }
}

static void select_sources(Program *p, Samples samples, Rows rows, Workspace work, int64_t partials)
{
    for (const Run *run = rows.runs; run < rows.runs + rows.count; work = skip_frames(p, work, run++->frames))
        select_frames(p, from_frame(p, samples, run->first), run->frames, work, partials);
}

static void partial(Program *p, int64_t j, int64_t frames, Workspace work)
{
    for (int64_t count; frames; frames -= count, work = skip_frames(p, work, count))
        some_partials(p, j, j + 1, count = together(p, frames), work, false);
}

static void combine_frame(Program *p, Workspace work, bool fetch, Integrator *sum)
{
    const Stage *stage = last_stage(p, root_of(p));
    if (p->paths[p->branch_count - 1] == GENERAL) {
        const Scale scale = general_join(p, stage, work.words, work.scales, p->sums);
        gather_sums(p, p->sums, add_frame(p, sum, work.heads, scale));
        return;
    }
    Four four;
    const Scale scale = root_scale(p, align_planes(p, work.words, work.scales, p->size, &four));
    const int64_t bytes = p->size * sizeof(word);
    const Ahead ahead = plan_ahead((uintptr_t)work.words + bytes, fetch ? bytes : 0, p->size / (4 * W));
    finish_to_power(p, stage, four, add_frame(p, sum, work.heads, scale), ahead);
}

static void combine(Program *p, Workspace work, int64_t partials, Rows rows)
{
    const int64_t ratio = root_of(p)->children;
    for (const Run *run = rows.runs; run < rows.runs + rows.count; run++) {
        Integrator sum;
        fetch_row(p, rows, run);
        start_run(p, &sum, p->power, p->size);
        for (int64_t left = run->frames, count; left; left -= count, work = skip_frames(p, work, count)) {
            count = together(p, left);
            some_partials(p, ratio - partials, ratio, count, work, true);
            for (int64_t n = 0; n < count; n++)
                combine_frame(p, skip_frames(p, work, n), !partials, &sum);
        }
        end_run(p, &sum, rows, run);
    }
}

static void transform_frames(Program *p, int64_t index, int64_t frames, const void *words, const Scale *each, void *out,
                             Scale *scales)
{
    const Branch *b = p->branches + index;
    const size_t out_bytes = b->size * (last_stage(p, b)->limit ? sizeof(word) : 2 * sizeof(int64_t));
    for (int64_t n = 0; n < frames; n++)
        if (each)
            join(p, index, (const word *)words + n * b->size, each + n * b->children, (char *)out + n * out_bytes,
                 scales + n);
        else
            transform(p, index, (const word *)words + n * b->size, (char *)out + n * out_bytes, scales + n);
}

const Unit UNIT = {NAME, PRECISION, W, transform_frames, measure, select_sources, partial, combine, decibels};

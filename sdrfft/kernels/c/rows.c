/* Builds rows of output from runs of frames, each run at its own precision. */
#include <math.h>

#include "program.h"

enum { FETCHED_ROW = 1024 }; /* a longer row of output would leave the cache again before it is written */

/* Where the frames come from: samples, or else partial DFTs. */
typedef struct {
    Program *program, *wide;
    Samples samples;
    Workspace work;
    int64_t partials;
} Frames;

/* Returns the program that holds the run's power. */
static Program *compute_run(const Frames *from, int64_t first, int64_t frames, Run *run)
{
    Program *p = from->program;
    if (!from->samples.data) {
        p->unit->combine(p, skip_frames(p, from->work, first), from->partials, frames, run);
        return p;
    }
    Samples samples = from->samples;
    samples.data += first * p->job.hop * samples.stride;
    p->unit->run(p, samples, frames, run);
    if (run->tally.shallow && from->wide) {
        p = from->wide;
        p->unit->run(p, samples, frames, run);
    }
    return p;
}

static void merge_tally(Tally *total, const Tally *more, int64_t hold)
{
    gather_errors(total, more->noise, more->spur, hold);
    total->wide += more->wide;
    total->shallow += more->shallow;
    total->clipped += more->clipped;
    total->nonfinite += more->nonfinite;
}

static void fill_rows(const Frames *from, Rows rows)
{
    Program *p = from->program;
    bool plain = isnan(rows.offset_db);
    for (int64_t row = 0; row < rows.frames / rows.group; row++) {
        double *total = plain ? (double *)rows.power + row * p->size : p->total;
        float *levels = (float *)rows.power + row * p->size;
        for (int64_t k = 0; !plain && p->size <= FETCHED_ROW && k < p->size; k += 16)
            __builtin_prefetch(levels + k, 1);
        __builtin_prefetch(rows.tallies + row + 1, 1);
        for (int64_t done = 0; done < rows.group; done += RUN) {
            Run run;
            int64_t frames = rows.group - done < RUN ? rows.group - done : RUN;
            Program *holder = compute_run(from, row * rows.group + done, frames, &run);
            if (done)
                merge_tally(rows.tallies + row, &run.tally, p->job.hold);
            else
                rows.tallies[row] = run.tally;
            if (plain || rows.group > RUN)
                holder->unit->add_run(holder, &run, !done, total);
            else
                holder->unit->run_decibels(holder, &run, rows.offset_db, levels);
        }
        if (!plain && rows.group > RUN)
            p->unit->decibels(p, total, rows.offset_db, levels);
    }
}

void measure_rows(Program *p, Program *wide, Samples samples, Rows rows)
{
    fill_rows(&(Frames){.program = p, .wide = wide, .samples = samples}, rows);
}

void combine_rows(Program *p, Workspace work, int64_t partials, Rows rows)
{
    fill_rows(&(Frames){.program = p, .work = work, .partials = partials}, rows);
}

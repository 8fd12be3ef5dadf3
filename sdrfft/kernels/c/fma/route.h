/* Takes transforms through a chain: from samples, words or partial DFTs, to power or to words. */
#pragma once

/* Steps through the transforms of a list of runs. */
typedef struct {
    const Run *run;
    int64_t done; /* frames of that run */
} Cursor;

/* Returns whether that was the run's last transform. */
INLINE bool advance(const Program *p, Cursor *at)
{
    if ((at->done += p->job.frames_a_transform) < at->run->frames)
        return false;
    *at = (Cursor){at->run + 1, 0};
    return true;
}

typedef struct {
    Samples samples; /* with `at`, unless there are words */
    Cursor at;
    const part *words;
    int64_t step;      /* words from each transform to the next */
    const Head *heads; /* of those words, where their power is wanted */
} Input;

typedef struct {
    Rows rows; /* with `at` and `sum`, unless there are words */
    Cursor at;
    Integrator sum;
    Scale scale;
    char *words;
    int64_t step;
    bool wide; /* words of int64 */
} Output;

INLINE Frame next_frame(const Program *p, Input *in)
{
    const Samples s = from_frame(p, in->samples, in->at.run->first + in->at.done);
    const bool paired = p->job.frames_a_transform == 2 && in->at.done + 1 < in->at.run->frames;
    advance(p, &in->at);
    return (Frame){s, paired ? from_frame(p, s, 1).data : NULL};
}

INLINE Frame next_words(Input *in, Head *head)
{
    const Frame f = {{(const char *)in->words, I32, 2, 8}};
    in->words += 2 * in->step;
    if (in->heads)
        *head = *in->heads++;
    return f;
}

/* The next transform, into a matrix. Returns the factor for the window. */
INLINE float take(const Program *p, Input *in, Matrix m, Head *head)
{
    const Frame f = in->words ? next_words(in, head) : next_frame(p, in);
    return in->words ? fill(&f, m, NULL), 1 : enter(p, &f, m, head);
}

/* Sets the pass to fetch the input of the next `count` transforms, while that many go through the chain. */
INLINE void fetch_next(const Program *p, const Chain *c, const Input *in, int64_t count, Pass *pass)
{
    const int64_t bytes = in->words ? 8 * c->size : p->job.hop * in->samples.stride * p->job.frames_a_transform;
    const uint32_t butterflies = (uint32_t)(count * c->size * c->count / (5 * W) + 1);
    pass->ahead = in->words ? (uintptr_t)in->words : (uintptr_t)from_frame(p, in->samples, in->at.run->first).data +
                                                         (in->at.done * p->job.hop + c->size - p->job.hop) * in->samples.stride;
    pass->pace = (uint32_t)(count * bytes) / butterflies;
}

/* W rows of the matrix, as cells that each hold a column. */
INLINE void transpose_rows(const Chain *c, const float *const rows[W], Cell *to)
{
    for (int64_t cell = 0, cells = c->row_cells, columns = c->columns; cell < cells; cell++) {
        Cell *at = to + vector_start(cell, columns);
        UNROLLED for (int quarter = 0; quarter < 2 * W; quarter += 4) {
            floats four[4];
            four_columns(rows, 2 * W * cell + quarter, four);
            UNROLLED for (int i = 0; i < 4; i++)
                *(quarter < W ? &at[quarter + i].re : &at[quarter - W + i].im) = four[i];
        }
    }
}

INLINE void put_words(const Output *out, int64_t index, Cell x, int64_t count)
{
    const ints re = __builtin_convertvector(x.re, ints), im = __builtin_convertvector(x.im, ints);
    int32_t pairs[2 * W];
    for (int i = 0; i < W; i++)
        pairs[2 * i] = re[i], pairs[2 * i + 1] = im[i];
    if (!out->wide)
        memcpy((part *)out->words + 2 * index, pairs, count * 2 * sizeof(part));
    else
        for (int64_t i = 0; i < 2 * count; i++)
            ((int64_t *)out->words)[2 * index + i] = pairs[i];
}

INLINE void next_output(Output *out) { out->words += out->step * (out->wide ? 16 : 8); }

/* Counts a transform into its run, and returns the factor for its power. */
INLINE float count_in(const Program *p, Output *out, const Head *head, float *power, int64_t count)
{
    if (!out->at.done) {
        fetch_row(p, out->rows, out->at.run);
        start_run(p, &out->sum, power, count);
    }
    return add_frame(p, &out->sum, head, out->scale);
}

/* The cells of a group of rows, ready for the rows' stages. A combination phase has them in its `partials` already. */
INLINE void gather_rows(const Chain *c, const Frame *partials, int64_t group, Cell *to)
{
    const int64_t first = vector_start(group, c->rows);
    if (!c->cut) {
        for (int64_t j = 0; j < c->columns; j++)
            to[j] = c->rows < W ? load_few(partials, j * c->rows, c->rows)
                                : load_samples(partials->s.data, NULL, j * c->rows + first, I32, true);
        return;
    }
    const float *rows[W];
    UNROLLED for (int i = 0; i < W; i++)
        rows[i] = (const float *)(c->matrix + c->row_of[least(first + i, c->rows - 1)] * c->row_cells);
    transpose_rows(c, rows, to);
}

/* A run's power, from the order in which it was gathered to the DFT's. */
static void sort_power(const Chain *c, float *power)
{
    for (int64_t bin = 0, rows = c->rows, groups = c->row_groups, columns = c->columns; bin < columns; bin++) {
        const floats *from = c->sums + c->cell_of[bin];
        for (int64_t group = 0; group < groups; group++) /* with under W rows, the next bins replace what is too much */
            store(power + bin * rows + vector_start(group, rows), from[group * columns]);
    }
}

static void one_frame(Program *p, const Chain *c, Input *in, Output *out, bool more)
{
    const Step *rest = c->steps + c->cut, *last = c->steps + c->count - 1;
    Pass pass = {.sums = c->sums, .ahead = (uintptr_t)c};
    Frame partials = {0};
    Head head;
    if (c->cut)
        pass.entry = splat(take(p, in, (Matrix){c->matrix, c->rows, c->columns}, &head));
    else
        partials = next_words(in, &head);
    if (more)
        fetch_next(p, c, in, 1, &pass);
    if (!out->words)
        pass.factor = splat(count_in(p, out, &head, (float *)c->sums, c->row_groups * c->columns * W));
    run_steps(c->steps, rest, c->matrix, 0, 1, &pass);
    const int64_t last_blocks = c->columns / last->radix;
    for (int64_t first = 0, count; first < c->row_groups; first += count) {
        count = least(c->groups_at_once, c->row_groups - first);
        for (int64_t n = 0; n < count; n++)
            gather_rows(c, &partials, first + n, c->buffer + n * c->columns);
        run_steps(rest, out->words ? last + 1 : last, c->buffer, first, count, &pass);
        if (!out->words)
            last_step_to_power(last, c->buffer, first * last_blocks, count * last_blocks, &pass, p->job.hold);
        for (int64_t bin = 0; out->words && bin < c->columns; bin++)
            for (int64_t n = 0; n < count; n++) {
                const int64_t index = bin * c->rows + vector_start(first + n, c->rows);
                const Cell x = c->buffer[n * c->columns + c->cell_of[bin]];
                c->rows < W ? put_words(out, index, x, c->rows) : put_words(out, index, x, W);
            }
    }
    const Run *run = out->at.run;
    if (out->words) {
        next_output(out);
    } else if (advance(p, &out->at)) {
        sort_power(c, p->power);
        end_run(p, &out->sum, out->rows, run);
    }
}

/* From the buffer back to the matrix, a row for each frame, in the DFT's order: the real parts, or both. */
INLINE void transpose_back(const Chain *c, int parts)
{
    for (int64_t cell = 0, cells = c->row_cells, size = c->size; cell < cells; cell++) {
        const float *bins[W];
        UNROLLED for (int i = 0; i < W; i++)
            bins[i] = (const float *)(c->buffer + c->cell_of[least(cell * W + i, size - 1)]);
        UNROLLED for (int quarter = 0; quarter < parts * W; quarter += 4) {
            floats four[4];
            four_columns(bins, quarter, four);
            UNROLLED for (int i = 0; i < 4; i++)
                ((floats *)c->matrix)[((quarter % W + i) * cells + cell) * parts + quarter / W] = four[i];
        }
    }
}

/* Up to W transforms, one in each lane. */
static void frames_in_lanes(Program *p, const Chain *c, Input *in, Output *out, int64_t count, bool more)
{
    const int64_t cells = c->row_cells;
    Pass pass = {.ahead = (uintptr_t)c};
    const float *rows[W];
    float factors[W];
    Head heads[W];
    for (int64_t n = 0; n < W; n++) {
        rows[n] = (const float *)(c->matrix + least(n, count - 1) * cells);
        factors[n] = n < count ? take(p, in, (Matrix){c->matrix + n * cells, 1, c->size}, heads + n) : 0;
    }
    if (more)
        fetch_next(p, c, in, W, &pass);
    transpose_rows(c, rows, c->buffer);
    pass.entry = load(factors);
    run_steps(c->steps, c->steps + c->count, c->buffer, 0, 1, &pass);
    if (out->words) {
        transpose_back(c, 2);
        for (int64_t n = 0; n < count; n++, next_output(out))
            for (int64_t cell = 0; cell < cells; cell++)
                (cell + 1) * W <= c->size ? put_words(out, cell * W, c->matrix[n * cells + cell], W)
                                          : put_words(out, cell * W, c->matrix[n * cells + cell], c->size % W);
        return;
    }
    for (Cell *x = c->buffer, *end = x + c->size; x < end; x++)
        x->re = power_of(*x);
    transpose_back(c, 1);
    for (int64_t n = 0, hold = p->job.hold; n < count; n++) {
        floats *sums = p->power;
        const floats factor = splat(count_in(p, out, heads + n, p->power, cells * W));
        for (int64_t cell = 0; cell < cells; cell++)
            sums[cell] = gather(sums[cell], ((const floats *)c->matrix)[n * cells + cell], factor, hold);
        const Run *run = out->at.run;
        if (advance(p, &out->at))
            end_run(p, &out->sum, out->rows, run);
    }
}

/* `count` transforms through a branch whose partial DFTs are all alike, or with `joins` any combination phase. */
static void run_chain(Program *p, int64_t index, bool joins, Input *in, Output *out, int64_t count)
{
    const Chain *c = chain_of(p, index, joins);
    for (; c && count > 0; count -= c->frames_in_lanes ? W : 1)
        if (c->frames_in_lanes)
            frames_in_lanes(p, c, in, out, least(count, W), count > W);
        else
            one_frame(p, c, in, out, count > 1);
}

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

static const Samples WORDS = {.type = I32, 2, 8};

/* The next transform's samples or words. Words bring their head, if they have one. */
INLINE Frame next_frame(const Program *p, Input *in, Head *head)
{
    if (in->words) {
        const Frame f = {&WORDS, (const char *)in->words};
        in->words += 2 * in->step;
        if (in->heads)
            *head = *in->heads++;
        return f;
    }
    const int64_t hop = p->job.hop * in->samples.stride;
    const char *data = in->samples.data + (in->at.run->first + in->at.done) * hop;
    const bool paired = p->job.frames_a_transform == 2 && in->at.done + 1 < in->at.run->frames;
    advance(p, &in->at);
    return (Frame){&in->samples, data, paired ? data + hop : NULL};
}

/* A transform, into a matrix. Returns the factor for the window. */
INLINE float take(const Program *p, const Frame *f, Matrix m, Head *head)
{
    return f->kind == &WORDS ? fill(f, m, NULL), 1 : enter(p, f, m, head);
}

/* The bytes of input that each transform adds. */
INLINE int64_t fresh_bytes(const Program *p, const Chain *c, const Input *in)
{
    return in->words ? c->size * WORDS.stride : p->job.hop * in->samples.stride * p->job.frames_a_transform;
}

/* Where the input after that of `f` probably starts. */
INLINE uintptr_t following(const Chain *c, const Input *in, const Frame *f)
{
    return in->words ? (uintptr_t)in->words : (uintptr_t)(f->second ? f->second : f->data) + c->size * f->kind->stride;
}

/* W rows of the matrix, as cells that each hold a column. */
INLINE void transpose_rows(const char *const rows[W], int64_t columns, Cell *to)
{
    for (int64_t start = 0, offset = 0; start < columns; start += W, offset += sizeof(Cell)) {
        Cell *at = to + (columns < W ? 0 : least(start, columns - W));
        UNROLLED for (int quarter = 0; quarter < 2 * W; quarter += 4) {
            floats four[4];
            four_columns(rows, offset + quarter * sizeof(float), four);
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

/* Some groups of rows, into the buffer. A combination phase has them as its `partials` already. */
static __attribute__((noinline)) void gather_rows(const Chain *c, const Frame *partials, int64_t first, int64_t count)
{
    const int64_t columns = c->columns;
    Cell *to = c->buffer;
    for (int64_t group = first; group < first + count; group++, to += columns) {
        const char *rows[W];
        if (c->cut)
            transpose_rows(memcpy(rows, c->lanes + group * W, sizeof rows), columns, to);
        for (int64_t j = 0; !c->cut && j < columns; j++)
            to[j] = c->rows < W ? load_few(partials, j * c->rows, c->rows)
                                : load_samples(partials->data, NULL, j * c->rows + vector_start(group, c->rows), I32, true);
    }
}

/* A run's power, from the order in which it was gathered to the DFT's. */
static __attribute__((noinline)) void sort_power(const Chain *c, float *power)
{
    for (int64_t bin = 0, rows = c->rows, groups = c->row_groups, columns = c->columns; bin < columns; bin++) {
        const floats *from = c->sums + c->cell_of[bin];
        for (int64_t group = 0; group < groups; group++) /* with under W rows, the next bins replace what is too much */
            store(power + bin * rows + vector_start(group, rows), from[group * columns]);
    }
}

static void one_frame(Program *p, const Chain *c, Input *in, Output *out, Pass *pass)
{
    const Step *rest = c->steps + c->cut, *last = c->steps + c->count - 1;
    Head head;
    const Frame frame = next_frame(p, in, &head);
    if (c->cut)
        pass->entry = splat(take(p, &frame, (Matrix){c->matrix, c->rows, c->columns}, &head));
    pass->ahead = following(c, in, &frame), pass->sums = c->sums;
    if (!out->words)
        pass->factor = splat(count_in(p, out, &head, (float *)c->sums, c->row_groups * c->columns * W));
    run_steps(c->steps, rest, c->matrix, 0, 1, pass);
    const int64_t last_blocks = c->last_blocks;
    for (int64_t first = 0, count; first < c->row_groups; first += count) {
        count = least(c->groups_at_once, c->row_groups - first);
        gather_rows(c, &frame, first, count);
        run_steps(rest, out->words ? last + 1 : last, c->buffer, first, count, pass);
        if (!out->words)
            last_step_to_power(last, c->buffer, first * last_blocks, count * last_blocks, pass, p->job.hold);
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
    floats *to = (floats *)c->matrix;
    for (int64_t cell = 0, cells = c->row_cells; cell < cells; cell++) {
        const char *bins[W];
        memcpy(bins, c->lanes + cell * W, sizeof bins);
        UNROLLED for (int quarter = 0; quarter < parts * W; quarter += 4) {
            floats four[4];
            four_columns(bins, quarter * sizeof(float), four);
            UNROLLED for (int i = 0; i < 4; i++)
                to[(cell * W + quarter % W + i) * parts + quarter / W] = four[i];
        }
    }
}

/* Adds the power of the frames in lanes `from` to `to`, which are of one run. */
INLINE void gather_lanes(const Chain *c, floats *sums, const float *factors, int64_t from, int64_t to, int64_t hold)
{
    const floats *power = (const floats *)c->matrix;
    for (const floats *end = sums + c->row_cells; sums < end; sums++, power += W) {
        floats sum = *sums;
        for (int64_t n = from; n < to; n++)
            sum = gather(sum, power[n], splat(factors[n]), hold);
        *sums = sum;
    }
}

static __attribute__((noinline)) void lanes_to_power(Program *p, const Chain *c, Output *out, const Head *heads, int64_t count)
{
    transpose_back(c, 1);
    float factors[W];
    for (int64_t from = 0, n = 0; n < count; from = n) {
        const Run *run = out->at.run;
        bool ends = false;
        while (n < count && !ends) {
            count_in(p, out, heads + n++, p->power, c->row_cells * W);
            ends = advance(p, &out->at);
        }
        for (int64_t i = from; i < n; i++) /* only now, since a later frame may have changed the run's exponent */
            factors[i] = heads[i].inexact ? power_factor(&out->sum, heads[i].exponent + out->scale.exponent) : 1;
        if (p->job.hold == SUM)
            gather_lanes(c, p->power, factors, from, n, SUM);
        else
            gather_lanes(c, p->power, factors, from, n, p->job.hold);
        if (ends)
            end_run(p, &out->sum, out->rows, run);
    }
}

/* Up to W transforms, one in each lane. */
static void frames_in_lanes(Program *p, const Chain *c, Input *in, Output *out, int64_t count, Pass *pass)
{
    const int64_t cells = c->row_cells;
    const Step *last = c->steps + c->count - 1;
    Frame frames[W];
    Head heads[W];
    for (int64_t n = 0; n < count; n++)
        frames[n] = next_frame(p, in, heads + n);
    if (in->words || !enter_lanes(p, frames, count, c->buffer, heads, &pass->entry)) {
        const char *rows[W];
        float factors[W];
        for (int64_t n = 0; n < W; n++) {
            rows[n] = (const char *)(c->matrix + least(n, count - 1) * cells);
            factors[n] = n < count ? take(p, frames + n, (Matrix){c->matrix + n * cells, 1, c->size}, heads + n) : 0;
        }
        transpose_rows(rows, c->size, c->buffer);
        pass->entry = load(factors);
    }
    pass->ahead = following(c, in, frames + count - 1);
    run_steps(c->steps, out->words ? last + 1 : last, c->buffer, 0, 1, pass);
    if (!out->words) {
        last_step_to_squares(last, c->buffer, c->last_blocks, pass);
        lanes_to_power(p, c, out, heads, count);
        return;
    }
    transpose_back(c, 2);
    for (int64_t n = 0; n < count; n++, next_output(out))
        for (int64_t cell = 0; cell < cells; cell++)
            (cell + 1) * W <= c->size ? put_words(out, cell * W, c->matrix[cell * W + n], W)
                                      : put_words(out, cell * W, c->matrix[cell * W + n], c->size % W);
}

/* `count` transforms through a branch whose partial DFTs are all alike, or with `joins` any combination phase. */
static void run_chain(Program *p, int64_t index, bool joins, Input *in, Output *out, int64_t count)
{
    const Chain *c = chain_of(p, index, joins);
    if (!c)
        return;
    const int64_t together = c->frames_in_lanes ? W : 1, butterflies = c->size * c->count / (4 * W) + 1;
    Pass pass = {.pace = fresh_bytes(p, c, in) / butterflies + 1};
    for (; count > 0; count -= together)
        if (c->frames_in_lanes)
            frames_in_lanes(p, c, in, out, least(count, W), &pass);
        else
            one_frame(p, c, in, out, &pass);
}

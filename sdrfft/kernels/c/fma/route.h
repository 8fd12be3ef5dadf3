/* Takes transforms through a chain: from samples, words or partial DFTs, to power or to words. */
#pragma once

enum { SORTED_GROUPS = 8 };

/* Steps through the transforms of a list of runs. */
typedef struct {
    const Run *run;
    int64_t done; /* frames of that run */
} Cursor;

/* How many of the next `count` transforms are of the cursor's run. */
INLINE int64_t left_in_run(const Program *p, Cursor at, int64_t count)
{
    return least(count, transforms_in(p, &(Run){.frames = at.run->frames - at.done}));
}

/* By `count` transforms of one run. Returns whether they were its last. */
INLINE bool advance(const Program *p, Cursor *at, int64_t count)
{
    if ((at->done += count * p->job.frames_a_transform) < at->run->frames)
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

INLINE Scale scale_of(const Branch *b) { return (Scale){(int32_t)b->exponent, (float)b->noise, (float)b->reach, 0}; }

INLINE Output power_output(const Program *p, Rows rows)
{
    return (Output){rows, {rows.runs}, .scale = scale_of(root_of(p))};
}

INLINE int64_t all_transforms(const Program *p, Rows rows)
{
    int64_t count = 0;
    for (int64_t i = 0; i < rows.count; i++)
        count += transforms_in(p, rows.runs + i);
    return count;
}

static const Samples WORDS = {.type = I32, 2, 8};

/* The samples or the words of the next transforms. Words bring their heads, if they have them. */
INLINE void next_frames(const Program *p, Input *in, int64_t count, Frame *restrict frames, Head *heads)
{
    if (in->words) {
        for (int64_t n = 0; n < count; n++, in->words += 2 * in->step) {
            frames[n] = (Frame){&WORDS, (const char *)in->words};
            if (in->heads)
                heads[n] = *in->heads++;
        }
        return;
    }
    const int64_t hop = p->job.hop * in->samples.stride, together = p->job.frames_a_transform;
    for (int64_t some; count; count -= some, advance(p, &in->at, some)) {
        const char *data = in->samples.data + (in->at.run->first + in->at.done) * hop;
        some = left_in_run(p, in->at, count);
        const int64_t pairs = together == 2 ? (in->at.run->frames - in->at.done) >> 1 : 0;
        for (int64_t n = 0; n < some; n++, data += together * hop)
            *frames++ = (Frame){&in->samples, data, n < pairs ? data + hop : NULL};
    }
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
INLINE uintptr_t following(const Program *p, const Input *in, const Frame *f)
{
    return in->words ? (uintptr_t)in->words : (uintptr_t)(f->second ? f->second : f->data) + p->length * f->kind->stride;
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

/* Counts transforms of one run into it, and gives the factors for their power. `power` has `length` entries. */
INLINE void count_in(const Program *p, Output *out, const Head *heads, int64_t count, float *power, int64_t length,
                     float *factors)
{
    Integrator *sum = &out->sum;
    if (!out->at.done)
        start_run(p, sum, power, length);
    count_samples(sum, heads, count);
    const bool adds = p->job.hold == SUM;
    double levels = sum->levels;
    int top = SILENT;
    for (const Head *head = heads; head < heads + count; head++)
        if (head->inexact) {
            levels = GATHER(adds ? SUM : HOLD_MAX, levels, power_of_two(2 * head->exponent));
            top = head->exponent > top ? head->exponent : top;
        }
    sum->levels = levels;
    if (top != SILENT)
        make_room(sum, top + out->scale.exponent);
    const int base = sum->exponent - out->scale.exponent;
    for (int64_t n = 0; n < count; n++)
        factors[n] = heads[n].inexact ? (float)power_of_two(2 * (heads[n].exponent - base)) : 1;
}

/* Every frame that is not silent has the same errors, in its own unit. */
static void finish_bins(Program *p, Output *out, const Run *run, int64_t from, int64_t to)
{
    add_errors(p, &out->sum, out->scale, true, out->sum.levels * p->job.power_scale);
    end_bins(p, &out->sum, out->rows, run, from, to);
}

INLINE void finish_run(Program *p, Output *out, const Run *run) { finish_bins(p, out, run, 0, p->size); }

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

/* The power of some groups of rows, from the order in which it was gathered to the DFT's. Each cell has `each` vectors,
 * for bins that lie the chain's size apart. A few groups go at a time, so that they stay in the cache. */
static __attribute__((noinline)) void sort_power(const Chain *c, const floats *sums, int64_t first, int64_t groups,
                                                 int64_t each, float *power)
{
    const int64_t rows = c->rows, columns = c->columns, size = c->size, most = SORTED_GROUPS;
    for (int64_t start = 0; start < groups; start += most)
        for (int64_t l = 0, end = least(start + most, groups); l < each; l++)
            for (int64_t bin = 0; bin < columns; bin++) {
                const floats *from = sums + c->cell_of[bin] * each + l;
                float *to = power + l * size + bin * rows;
                for (int64_t group = start; group < end; group++) /* under W rows, the next bins replace what is too much */
                    store(to + vector_start(first + group, rows), from[group * columns * each]);
            }
}

static void one_frame(Program *p, const Chain *c, Input *in, Output *out, Pass *pass)
{
    const Step *rest = c->steps + c->cut, *last = c->steps + c->count - 1;
    Head head = {0};
    Frame frame;
    float factor = 0;
    next_frames(p, in, 1, &frame, &head);
    pass->ahead = following(p, in, &frame), pass->sums = c->sums;
    const bool begun = enter_packed(p, c, &frame, 1, &head, pass);
    if (c->cut && !begun)
        pass->entry = splat(take(p, &frame, (Matrix){c->matrix, c->rows, c->columns}, &head));
    if (!out->words)
        count_in(p, out, &head, 1, (float *)c->sums, c->row_groups * c->columns * W, &factor);
    pass->factor = splat(factor);
    run_steps(c->steps + begun, rest, c->matrix, 0, begun ? c->steps->radix : 1, pass);
    const int64_t last_blocks = c->last_blocks;
    const bool fused = !out->words && can_fuse_tail(c);
    if (fused)
        tail_to_power(c, pass, p->job.hold);
    for (int64_t first = 0, count; !fused && first < c->row_groups; first += count) {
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
    } else if (advance(p, &out->at, 1)) {
        sort_power(c, c->sums, 0, c->row_groups, 1, p->power);
        finish_run(p, out, run);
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

/* Adds the power of `count` frames of one run, from lane `first` on. */
INLINE void gather_lanes(const Chain *c, floats *sums, const float *factors, int64_t first, int64_t count, int64_t hold)
{
    const floats *power = (const floats *)c->matrix + first;
    for (const floats *end = sums + c->row_cells; sums < end; sums++, power += W) {
        floats sum = *sums;
        for (int64_t n = 0; n < count; n++)
            sum = gather(sum, power[n], splat(factors[n]), hold);
        *sums = sum;
    }
}

/* The usual case of that, straight from the buffer. */
INLINE void add_all_lanes(const Chain *c, floats *sums, const float *factors)
{
    const char *const *bins = c->lanes;
    for (const floats *end = sums + c->row_cells; sums < end; sums++, bins += W) {
        floats sum = *sums, four[4];
        UNROLLED for (int n = 0; n < W; n++) {
            if (n % 4 == 0)
                four_columns(bins, n * sizeof(float), four);
            sum = add_scaled(sum, four[n % 4], splat(factors[n]));
        }
        *sums = sum;
    }
}

static __attribute__((noinline)) void lanes_to_power(Program *p, const Chain *c, Output *out, const Head *heads, int64_t count)
{
    const bool one_sum = p->job.hold == SUM && left_in_run(p, out->at, count) == W;
    if (!one_sum)
        transpose_back(c, 1);
    for (int64_t first = 0, some; first < count; first += some) {
        const Run *run = out->at.run;
        float factors[W];
        some = left_in_run(p, out->at, count - first);
        count_in(p, out, heads + first, some, p->power, c->row_cells * W, factors);
        if (one_sum)
            add_all_lanes(c, p->power, factors);
        else
            gather_lanes(c, p->power, factors, first, some, p->job.hold);
        if (advance(p, &out->at, some))
            finish_run(p, out, run);
    }
}

/* Up to W transforms, one in each lane. */
static void frames_in_lanes(Program *p, const Chain *c, Input *in, Output *out, int64_t count, Pass *pass)
{
    const int64_t cells = c->row_cells;
    const Step *last = c->steps + c->count - 1;
    Frame frames[W];
    Head heads[W];
    next_frames(p, in, count, frames, heads);
    pass->ahead = following(p, in, frames + count - 1);
    const bool begun = c->count > 1 && enter_packed(p, c, frames, count, heads, pass);
    if (!begun && (in->words || !enter_lanes(p, frames, count, c->buffer, heads, &pass->entry))) {
        const char *rows[W];
        float factors[W];
        for (int64_t n = 0; n < W; n++) {
            rows[n] = (const char *)(c->matrix + least(n, count - 1) * cells);
            factors[n] = n < count ? take(p, frames + n, (Matrix){c->matrix + n * cells, 1, c->size}, heads + n) : 0;
        }
        transpose_rows(rows, c->size, c->buffer);
        pass->entry = load(factors);
    }
    run_steps(c->steps + begun, out->words ? last + 1 : last, c->buffer, 0, begun ? c->steps->radix : 1, pass);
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
    const Chain *c = chain_of(p, index, joins ? JOIN : WHOLE);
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

/* A branch whose partial DFTs are all alike, as one chain of stages in place: its layout, and its tables.
 *
 * The frame is a matrix. The first stages transform its columns, W at once. Then W rows at a time are transposed into
 * the lanes, for the other stages. A small frame is a single row instead, so that each lane has a frame of its own.
 * Either way a butterfly never crosses lanes, whatever the size, the radices or the splits.
 *
 * In place, a stage cuts each block of the one before into `radix` blocks, so a block's number is its frequency with
 * the digits reversed. The order is put right on the way into the lanes, and on the way out.
 */
#pragma once

#include <stdlib.h>

enum { MAX_STEPS = 26, LINE = 64, CACHED_CELLS = 16384 / sizeof(Cell), BUFFER_CELLS = 4096 / sizeof(Cell) };

/* What a stage multiplies its inputs by, and so what its table holds. */
typedef enum {
    WINDOW,     /* a real vector for each input of each butterfly */
    ONE_WINDOW, /* the same as numbers, for frames in lanes */
    SHARED,     /* DIT: numbers for each block, the same in every lane */
    BY_LANE,    /* DIT: vectors for each block */
    BY_ELEMENT, /* DIF: vectors for each input of each butterfly */
} Factors;

typedef struct {
    Factors factors;
    int radix;
    int64_t stride;       /* cells from one input of a butterfly to the next */
    int64_t period, each; /* blocks in the table, and floats for each */
    float *table;
    float scale;               /* the stage's shift, which the table includes */
    float roots[MAX_RADIX][2]; /* of the adder matrix */
} Step;

INLINE int lanes_of(const Step *s) { return s->factors == SHARED || s->factors == ONE_WINDOW ? 1 : W; }

struct Chain {
    int64_t size, rows, columns, row_cells, row_groups;
    int count, cut;         /* the steps, and those of them that work on columns */
    bool frames_in_lanes;
    int64_t groups_at_once; /* of W rows, in the buffer */
    int64_t last_blocks;    /* of the last step, in each such group */
    int32_t *row_of;        /* for each frequency of the columns' DFTs, the row that holds it */
    int32_t *cell_of;       /* likewise for the rows' DFTs, in the buffer */
    const char **lanes;     /* for each group of W rows in turn, where they lie. With frames in lanes, of W bins */
    Cell *matrix, *buffer;
    floats *sums;           /* a run's power, in the order in which the last stage gives it */
    Step steps[MAX_STEPS];
};

static bool is_uniform(const Program *p, const Branch *b)
{
    for (int64_t j = 1; j < b->children; j++)
        if (child_of(p, b, j) != child_of(p, b, 0))
            return false;
    return !b->children || is_uniform(p, p->branches + child_of(p, b, 0));
}

/* The stages that a sample passes, first to last. Returns their number. */
static int list_stages(const Program *p, const Branch *b, const Stage **stages)
{
    int count = b->children ? list_stages(p, p->branches + child_of(p, b, 0), stages) : 0;
    for (int64_t i = 0; i < b->stages; i++)
        stages[count++] = p->stages + b->first_stage + i;
    return count;
}

/* The frequency of block `block`, once steps `from` to `to` have run. */
static int64_t reverse_digits(const Chain *c, int64_t block, int from, int to)
{
    int64_t frequency = 0;
    while (to-- > from)
        frequency = frequency * c->steps[to].radix + block % c->steps[to].radix, block /= c->steps[to].radix;
    return frequency;
}

/* Whether the steps from `cut` on are those that `tail.h` fuses. */
INLINE bool has_tail(const Chain *c, int cut)
{
    return cut && cut + 2 == c->count && c->steps[cut].radix == 4 && c->steps[cut + 1].radix == 4;
}

/* The time for one frame, roughly, in the passes that a cell makes through the registers. */
static double layout_cost(const Chain *c, int cut, int64_t rows)
{
    const int64_t columns = c->size / rows;
    double before = 1, after = 1.5;
    for (int i = 0; i < c->count; i++)
        *(i < cut ? &before : &after) += c->steps[i].radix <= 4 ? 0.7 + 0.075 * c->steps[i].radix : 1.6;
    if (!cut)
        return (0.8 * vectors_in(columns) + after * columns / W) * (columns > 2 * CACHED_CELLS ? 1.15 : 1);
    after -= has_tail(c, cut) && c->size <= 4096 ? 0.4 : 0;
    const double cost = before * rows * vectors_in(columns) + after * vectors_in(rows) * columns + 24;
    const double best_columns = fmin(fmax(sqrt(c->size) / 2, 2 * W), CACHED_CELLS);
    return cost * (1 + 0.01 * fabs(log2(columns / best_columns)));
}

/* A member's chain takes one frame at a time, so it is a matrix that fills the lanes both ways, if there is one. */
static void choose_layout(Chain *c, ChainKind kind)
{
    const bool joins = kind == JOIN;
    double best = kind != MEMBER && c->size <= 16 * CACHED_CELLS ? layout_cost(c, 0, 1) : INFINITY;
    c->rows = joins ? c->size / c->steps[0].radix : 1;
    for (int64_t cut = 1, rows = c->steps[0].radix; cut < c->count; rows *= c->steps[cut++].radix)
        if (layout_cost(c, cut, rows) < best && (kind != MEMBER || least(rows, c->size / rows) >= W))
            best = layout_cost(c, cut, rows), c->cut = cut, c->rows = rows;
    c->frames_in_lanes = !joins && !c->cut;
    c->columns = c->size / c->rows, c->row_cells = vectors_in(c->columns), c->row_groups = vectors_in(c->rows);
    c->last_blocks = c->columns / c->steps[c->count - 1].radix;
    c->groups_at_once = c->columns < BUFFER_CELLS ? BUFFER_CELLS / c->columns : 1;
}

static void shape_steps(Chain *c, const Stage **stages, bool joins)
{
    for (int64_t i = 0, blocks = 1, cells = c->rows * c->row_cells; i < c->count; i++) {
        Step *s = c->steps + i;
        if (i == c->cut)
            blocks = c->row_groups, cells = c->columns;
        s->factors = !i && !joins                       ? (c->frames_in_lanes ? ONE_WINDOW : WINDOW)
                     : !stages[i]->dit                  ? BY_ELEMENT
                     : i < c->cut || c->frames_in_lanes ? SHARED
                                                        : BY_LANE;
        s->stride = cells /= s->radix;
        s->period = s->factors == BY_ELEMENT && i != c->cut ? s[-1].radix : blocks;
        s->each = s->factors <= ONE_WINDOW   ? s->stride * s->radix * lanes_of(s)
                  : s->factors == BY_ELEMENT ? s->stride * s->radix * 2 * W
                                             : (s->radix - 1) * 2 * lanes_of(s);
        blocks *= s->radix;
    }
}

/* Where in its block of the frame a lane of a cell lies. */
INLINE int64_t position(const Chain *c, int step, int64_t cell, int lane)
{
    if (step >= c->cut)
        return cell;
    const int32_t row = (int32_t)cell / (int32_t)c->row_cells;
    return row * c->columns + least(vector_start(cell - row * c->row_cells, c->columns) + lane, c->columns - 1);
}

static void fill_roots(const Program *p, Step *s)
{
    for (int e = 0; e < 2 * s->radix; e++)
        s->roots[e / 2][e % 2] = ((const part *)p->memory)[e / 2 * 2 * (p->size / s->radix) + e % 2] / (float)(1 << FRACTION);
}

/* `window` may be NULL. `partials` is how many partial DFTs lie interleaved in the frame. */
static void fill_table(const Program *p, Chain *c, int i, const part *window, int64_t partials)
{
    Step *s = c->steps + i;
    const part *memory = p->memory;
    const float unit = s->scale / (1 << FRACTION);
    const int64_t length = i < c->cut ? s->stride * s->radix / c->row_cells * c->columns : s->stride * s->radix;
    const int64_t ratio = p->size / c->size, done = c->size / length, blocks = i < c->cut ? done : done / c->rows;
    const int lanes = lanes_of(s);
    fill_roots(p, s);
    for (int64_t block = 0; block < s->period; block++) {
        float *to = s->table + block * s->each;
        int64_t frequency[W], base = reverse_digits(c, block % blocks, i < c->cut ? 0 : c->cut, i);
        for (int lane = 0; lane < lanes; lane++)
            frequency[lane] =
                i < c->cut ? base : base * c->rows + least(vector_start(block / blocks, c->rows) + lane, c->rows - 1);
        if (s->factors == SHARED || s->factors == BY_LANE) {
            const int64_t step = length / s->radix * ratio;
            for (int m = 1; m < s->radix; m++, to += 2 * lanes)
                for (int lane = 0; lane < lanes; lane++) {
                    const part *w = memory + 2 * frequency[lane] * m * step;
                    to[lane] = w[0] * unit, to[lanes + lane] = w[1] * unit;
                }
            continue;
        }
        const int64_t before = s->factors <= ONE_WINDOW ? 1 : done / s[-1].radix;
        for (int lane = 0; lane < lanes; lane++)
            frequency[lane] = frequency[lane] / before * before * partials * ratio; /* only the last digit counts */
        for (int64_t t = 0; t < s->stride; t++)
            for (int m = 0; m < s->radix; m++, to += s->factors <= ONE_WINDOW ? lanes : 2 * W)
                for (int lane = 0; lane < lanes; lane++) {
                    const int32_t at = (int32_t)position(c, i, m * s->stride + t, lane);
                    if (s->factors <= ONE_WINDOW) {
                        to[lane] = window ? (float)window[at] : 1;
                    } else {
                        const part *w = memory + 2 * frequency[lane] * (at / (int32_t)partials);
                        to[lane] = w[0] * unit, to[W + lane] = w[1] * unit;
                    }
                }
    }
}

static void *set_aside(uintptr_t *next, size_t bytes)
{
    void *part = (void *)*next;
    *next += (bytes / LINE + 3) * LINE;
    return part;
}

/* Returns the end. */
static uintptr_t lay_out(Chain *c, uintptr_t next)
{
    c->matrix = set_aside(&next, (c->frames_in_lanes ? W : c->cut ? c->rows : 0) * c->row_cells * sizeof(Cell));
    c->buffer = set_aside(&next, (c->groups_at_once * c->columns + W) * sizeof(Cell));
    c->sums = set_aside(&next, c->row_groups * c->columns * sizeof(floats));
    for (Step *s = c->steps; s < c->steps + c->count; s++)
        s->table = set_aside(&next, s->period * s->each * sizeof(float));
    c->row_of = set_aside(&next, c->rows * sizeof(int32_t));
    c->cell_of = set_aside(&next, c->columns * sizeof(int32_t));
    c->lanes = set_aside(&next, (c->frames_in_lanes ? c->row_cells : c->row_groups) * W * sizeof(char *));
    return next;
}

/* NULL if memory ran out. */
static Chain *chain_of(Program *p, int64_t index, ChainKind kind)
{
    const bool joins = kind == JOIN;
    Chain **slot = p->chains + CHAIN_KINDS * index + kind;
    if (*slot)
        return *slot;
    const Branch *b = p->branches + index;
    const Stage *stages[MAX_STEPS] = {last_stage(p, b)};
    Chain draft = {.size = b->size, .count = joins ? 1 : list_stages(p, b, stages)};
    for (int i = 0; i < draft.count; i++)
        draft.steps[i] = (Step){.radix = (int)stages[i]->radix, .scale = (float)power_of_two(-(int)stages[i]->fixed_shift)};
    choose_layout(&draft, kind);
    shape_steps(&draft, stages, joins);
    Chain *c = malloc(sizeof draft + LINE + lay_out(&draft, 0));
    if (!c)
        return p->out_of_memory = true, NULL;
    *c = draft;
    lay_out(c, ((uintptr_t)(c + 1) + LINE - 1) / LINE * LINE);
    fill_roots(p, c->steps);
    for (int i = kind == MEMBER; i < c->count; i++) /* a member has a window for each partial */
        fill_table(p, c, i, b == root_of(p) ? p->window : NULL, b->size / stages[0]->size);
    for (int64_t row = 0; c->cut && row < c->rows; row++)
        c->row_of[reverse_digits(c, row, 0, c->cut)] = (int32_t)row;
    for (int64_t cell = 0; cell < c->columns; cell++)
        c->cell_of[reverse_digits(c, cell, c->cut, c->count)] = (int32_t)cell;
    for (int64_t i = 0; c->frames_in_lanes && i < c->row_cells * W; i++)
        c->lanes[i] = (const char *)(c->buffer + c->cell_of[least(i, c->size - 1)]);
    for (int64_t i = 0; c->cut && i < c->row_groups * W; i++) {
        const int64_t row = c->row_of[least(vector_start(i / W, c->rows) + i % W, c->rows - 1)];
        c->lanes[i] = (const char *)(c->matrix + row * c->row_cells);
    }
    return *slot = c;
}

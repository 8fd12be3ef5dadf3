/* Checks a plan's description, picks each branch's path, and sets scratch space aside. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "program.h"

#define REQUIRE(condition) if (!(condition)) return "the plan breaks this rule: " #condition

enum { LINE = 64, SIDE_BY_SIDE_BYTES = 8192 };
enum { BATCH_BYTES = 1 << 21, BATCH_GAPS = 256 }; /* the gaps keep its parts in different cache sets */

static const char *check_stage(const Description *d, const Stage *s, int precision)
{
    REQUIRE(s->radix >= 1 && s->radix <= MAX_RADIX && s->size % s->radix == 0);
    REQUIRE(s->stride >= 1 && s->size / s->radix % s->stride == 0);
    REQUIRE(s->limit >= 0 && s->limit < (int64_t)1 << (precision - 1));
    REQUIRE(s->limit == 0 || (s->limit >= 1 << 10 && s->ceiling >= 1 << 9 && s->ceiling < (int64_t)1 << 40));
    REQUIRE(s->fixed_shift >= -1 && s->fixed_shift <= 8);
    int64_t rows = (s->size / s->stride / 4 + TWIDDLE_LANES - 1) / TWIDDLE_LANES;
    REQUIRE(s->twiddles >= -1 && (s->twiddles < 0 || s->twiddles <= d->twiddle_words / TWIDDLE_ROW - rows));
    return NULL;
}

static const char *check_branch(const Description *d, int64_t index, int precision)
{
    const Branch *b = d->branches + index;
    REQUIRE(b->size >= 1 && d->memory_words % b->size == 0);
    REQUIRE(b->stages >= 1 && b->first_stage >= 0 && b->first_stage <= d->stage_count - b->stages);
    REQUIRE(b->children >= 0 && b->first_child >= 0 && b->first_child <= d->child_count - b->children);
    const Stage *stages = d->stages + b->first_stage;
    int64_t left = b->size;
    for (int64_t i = 0; i < b->stages; left /= stages[i++].radix) {
        REQUIRE(stages[i].size == b->size && (stages[i].radix > 1 || b->stages == 1));
        REQUIRE((stages[i].limit == 0) == (index == d->branch_count - 1 && i == b->stages - 1));
        const char *fault = check_stage(d, stages + i, precision);
        if (fault)
            return fault;
        REQUIRE(left % stages[i].radix == 0);
    }
    REQUIRE(b->children || left == 1);
    REQUIRE(b->exponent >= 0 && b->exponent <= 32);
    REQUIRE(!b->children || (b->children >= 2 && b->stages == 1 && stages->radix == b->children));
    REQUIRE(!b->children || (stages->dit && stages->stride == 1));
    for (int64_t j = 0; j < b->children; j++) {
        int64_t child = d->children[b->first_child + j];
        REQUIRE(child >= 0 && child < index && d->branches[child].size == b->size / b->children);
    }
    return NULL;
}

static const char *check(const Description *d, int precision)
{
    REQUIRE(d->branch_count >= 1 && d->memory_words >= 2 && d->memory_words <= MAX_SIZE);
    REQUIRE(d->branches[d->branch_count - 1].size == d->memory_words);
    REQUIRE(!d->window || d->window_words == d->memory_words);
    REQUIRE(d->job.hop >= 1 && d->job.hop <= d->memory_words && d->job.hold >= SUM && d->job.hold <= HOLD_MIN);
    REQUIRE(d->job.taps == 1 || (d->job.taps > 1 && d->job.taps <= MAX_TAPS && d->weights));
    REQUIRE(!d->weights || d->weight_count == d->job.taps * d->memory_words);
    REQUIRE(d->job.frames_a_transform == 1 || (d->job.frames_a_transform == 2 && precision == 24));
    REQUIRE(d->job.entry_limit >= 32767 && d->job.entry_limit < (int64_t)1 << (precision - 1));
    const char *fault = NULL;
    for (int64_t index = 0; index < d->branch_count && !fault; index++)
        fault = check_branch(d, index, precision);
    return fault;
}

static bool is_tuned_stage(const Stage *s) { return s->dit && s->radix == 4 && s->fixed_shift < 0 && s->twiddles >= 0; }

static bool is_tuned_partial(const Program *p, const Branch *b)
{
    const Stage *s = p->stages + b->first_stage;
    if (b->children || b->stages < 2 || !s->plain || !s->dit || s->fixed_shift >= 0 || (s->radix != 2 && s->radix != 4))
        return false;
    int64_t stride = b->size / s->radix;
    for (int64_t i = 1; i < b->stages; i++)
        if (stride % 4 || !is_tuned_stage(s + i) || s[i].stride != (stride /= 4))
            return false;
    return stride == 1;
}

static Path choose_path(const Program *p, const Branch *b)
{
    bool fills_lanes = b->size % (16 * p->unit->lanes) == 0;
    if (!b->children)
        return fills_lanes && is_tuned_partial(p, b) ? TUNED_PARTIAL : GENERAL;
    if (!is_tuned_stage(last_stage(p, b)) || b->size % (4 * p->unit->lanes))
        return GENERAL;
    for (int64_t j = 1; j < 4; j++)
        if (child_of(p, b, j) != child_of(p, b, 0))
            return TUNED_JOIN;
    return fills_lanes && is_tuned_partial(p, p->branches + child_of(p, b, 0)) ? TUNED_FOUR : TUNED_JOIN;
}

/* Hands out the parts of one allocation. With no base it only adds up their sizes. */
typedef struct {
    uintptr_t base, used;
} Arena;

static void *take(Arena *arena, size_t bytes, const void *contents)
{
    void *part = (void *)(arena->base + arena->used);
    arena->used += (bytes / LINE + 6) * LINE; /* the odd lines keep the parts in different cache sets */
    if (arena->base && contents && bytes)
        memcpy(part, contents, bytes);
    return part;
}

/* Pages that a path never touches cost nothing. */
static size_t lay_out(Program *p, const Description *d, uintptr_t base)
{
    Arena arena = {base, 0};
    size_t size = p->size, frame = size * 2 * part_bytes(p->unit);
    p->stages = take(&arena, d->stage_count * sizeof(Stage), d->stages);
    p->branches = take(&arena, d->branch_count * sizeof(Branch), d->branches);
    p->children = take(&arena, d->child_count * sizeof(int64_t), d->children);
    p->paths = take(&arena, d->branch_count * sizeof(Path), NULL);
    p->has_general = take(&arena, d->branch_count * sizeof(bool), NULL);
    p->chains = take(&arena, CHAIN_KINDS * d->branch_count * sizeof(Chain *), NULL);
    p->ping = take(&arena, p->side_by_side * frame, NULL);
    p->pong = take(&arena, p->side_by_side * frame, NULL);
    p->power = take(&arena, frame, NULL);
    p->entered = take(&arena, p->job.taps * frame, NULL);
    p->tree = take(&arena, 2 * p->side_by_side * frame, NULL);
    p->narrowed = take(&arena, size * sizeof(float), NULL);
    p->sums = take(&arena, 2 * p->length * sizeof(int64_t), NULL);
    p->values = take(&arena, 2 * p->length * sizeof(double), NULL);
    p->narrow_weights = take(&arena, p->length * sizeof(float), NULL);
    const size_t vector = p->unit->lanes * 2 * part_bytes(p->unit);
    p->batch = size * vector > BATCH_BYTES ? NULL : take(&arena, (3 * size + BATCH_GAPS) * vector, NULL);
    p->coefficients = take(&arena, 2 * MAX_RADIX * MAX_RADIX * vector, NULL);
    return arena.used;
}

Program *make_program(const Unit *unit, const Description *d, const char **fault)
{
    if ((*fault = check(d, unit->precision)))
        return NULL;
    Program *p = malloc(sizeof *p);
    if (!p)
        return NULL;
    int64_t fitting = SIDE_BY_SIDE_BYTES * (unit->precision == 24 ? 16 : 1) / (d->memory_words * 2 * part_bytes(unit));
    *p = (Program){.unit = unit, .size = d->memory_words, .length = d->job.taps * d->memory_words,
                   .branch_count = d->branch_count, .job = d->job,
                   .power_scale_db = 10 * log10(d->job.power_scale),
                   .memory = d->memory, .twiddles = d->twiddles, .window = d->window, .weights = d->weights,
                   .side_by_side = fitting < 1 ? 1 : fitting > RUN ? RUN : fitting};
    if (!(p->block = malloc(lay_out(p, d, 0) + LINE))) {
        free(p);
        return NULL;
    }
    lay_out(p, d, ((uintptr_t)p->block + LINE - 1) / LINE * LINE);
    for (int64_t i = 0; p->job.taps > 1 && i < p->length; i++)
        p->narrow_weights[i] = (float)p->weights[i];
    memset(p->chains, 0, CHAIN_KINDS * p->branch_count * sizeof(Chain *));
    for (int64_t index = 0; index < p->branch_count; index++) {
        const Branch *b = p->branches + index;
        p->paths[index] = choose_path(p, b);
        p->has_general[index] = p->paths[index] == GENERAL;
        for (int64_t j = 0; p->paths[index] == TUNED_JOIN && j < b->children; j++)
            p->has_general[index] |= p->has_general[child_of(p, b, j)];
    }
    return p;
}

void free_program(Program *p)
{
    for (int64_t i = 0; p && i < CHAIN_KINDS * p->branch_count; i++)
        free(p->chains[i]);
    if (p)
        free(p->member), free(p->block);
    free(p);
}

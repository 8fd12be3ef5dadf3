/* What a member of a team keeps from one call to the next: its share of the tables. */
#pragma once

/* A member's own tables and scratch space. What it never uses it never touches. */
typedef struct {
    Step join;                /* its table has a block for each cell of the member's groups of rows */
    int64_t rank, size;       /* that the table is for */
    int64_t first, groups;    /* those groups */
    bool windowed[MAX_RADIX]; /* which partials have their window's table yet */
    Step first_step;          /* the chain's, with one of those */
    float *windows;
    Cell *matrices;
    floats *sums;
    Output ended[MOST_PLACES]; /* for each place in the ring, the run that ended there, if `at.run` is set */
} Member;

static uintptr_t lay_out_member(Member *m, const Chain *c, uintptr_t next)
{
    const int64_t ratio = m->join.radix, cells = m->groups * c->columns;
    m->join.table = set_aside(&next, cells * m->join.each * sizeof(float));
    m->sums = set_aside(&next, cells * ratio * sizeof(floats));
    m->windows = set_aside(&next, ratio * c->steps->each * sizeof(float));
    m->matrices = set_aside(&next, ratio * padded(c->rows * c->row_cells) * sizeof(Cell));
    return next;
}

static void fill_join_table(const Program *p, const Chain *c, Member *m)
{
    Step *s = &m->join;
    const part *memory = p->memory;
    const float unit = s->scale / (1 << FRACTION);
    fill_roots(p, s);
    for (int64_t group = 0; group < m->groups; group++)
        for (int64_t bin = 0; bin < c->columns; bin++) {
            float *to = s->table + (group * c->columns + c->cell_of[bin]) * s->each;
            const int64_t k = bin * c->rows + vector_start(m->first + group, c->rows);
            for (int j = 1; j < s->radix; j++, to += 2 * W)
                for (int lane = 0; lane < W; lane++)
                    to[lane] = memory[2 * (k + lane) * j] * unit, to[W + lane] = memory[2 * (k + lane) * j + 1] * unit;
        }
}

/* NULL if memory ran out. */
static Member *member_of(Program *p, const Chain *c, const Team *team)
{
    Member *m = p->member;
    if (m && m->rank == team->rank && m->size == team->size)
        return m;
    const Stage *stage = last_stage(p, root_of(p));
    const int64_t first = c->row_groups * team->rank / team->size, end = c->row_groups * (team->rank + 1) / team->size;
    Member draft = {{BY_LANE, (int)stage->radix, .each = (stage->radix - 1) * 2 * W,
                     .scale = (float)power_of_two(-(int)stage->fixed_shift)}, team->rank, team->size, first, end - first};
    free(m);
    if (!(p->member = m = malloc(sizeof draft + LINE + lay_out_member(&draft, c, 0))))
        return p->out_of_memory = true, NULL;
    *m = draft, m->first_step = c->steps[0];
    lay_out_member(m, c, ((uintptr_t)(m + 1) + LINE - 1) / LINE * LINE);
    fill_join_table(p, c, m);
    return m;
}

/* Gives the member's first step the window's values for partial `j`. */
static void choose_window(const Program *p, const Chain *c, Member *m, int j)
{
    const Step *s = &m->first_step;
    const part *window = (const part *)p->window + j;
    float *to = m->first_step.table = m->windows + j * s->each;
    for (int64_t t = 0; !m->windowed[j] && t < s->stride; t++)
        for (int input = 0; input < s->radix; input++, to += W) {
            const part *from = window + m->join.radix * position(c, 0, input * s->stride + t, 0);
            for (int lane = 0; lane < W; lane++)
                to[lane] = (float)from[m->join.radix * lane];
        }
    m->windowed[j] = true;
}

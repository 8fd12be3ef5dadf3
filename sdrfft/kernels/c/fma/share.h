/* One process's share of each frame, where a team computes a list of runs together. It has three parts:
 *
 *   partials   it takes its own samples of a frame, and leaves its partial DFTs in a shared ring, in the chain's order;
 *   combine    for its own range of k, it does the combination phase on everyone's partials, and gathers the power;
 *   finish     once a run's power is whole, it judges the run as all the others do, and writes its own part of the row.
 *
 * In each step it does the first part on a few transforms, and the other two on earlier ones that all have done.
 */
#pragma once

#include "ring.h"

#include "member.h"

/* The rest of partial `j` of transform `n`, from a matrix that has been through the first step, into the ring. */
static void one_partial(const Chain *c, const Ring *ring, int64_t n, int j, Cell *matrix, Pass *pass)
{
    const Step *rest = c->steps + c->cut;
    const intptr_t moved = (char *)matrix - (char *)c->matrix;
    run_steps(c->steps + 1, rest, matrix, 0, c->steps->radix, pass);
    for (int64_t first = 0, count; first < c->row_groups; first += count) {
        Cell *to = in_ring(ring, c, n, j, first);
        count = ring->groups - (uint32_t)first % (uint32_t)ring->groups;
        if (can_fuse_tail(c)) {
            tail_to_words(c, moved, first, count, to, pass);
            continue;
        }
        count = least(count, c->groups_at_once);
        for (int64_t group = 0; group < count; group++) {
            const char *rows[W];
            UNROLLED for (int i = 0; i < W; i++)
                rows[i] = c->lanes[(first + group) * W + i] + moved;
            transpose_rows(rows, c->columns, to + group * c->columns);
        }
        run_steps(rest, c->steps + c->count, to, first, count, pass);
    }
}

static __attribute__((noinline)) void own_partials(Program *p, const Chain *c, Member *m, const Share *share, Input *in, const Ring *ring, int64_t n)
{
    const int64_t *turn = share->turns[(in->at.run->row + in->at.done / p->job.frames_a_transform) % share->turn_count];
    const Hand hand = {m->join.radix, (int)turn[0], (int)turn[1], padded(c->rows * c->row_cells)};
    Frame frame;
    Head head;
    next_frames(p, in, 1, &frame, &head);
    if (hand.first == hand.end)
        return;
    const int64_t butterflies = (hand.end - hand.first) * c->size * c->count / (4 * W);
    Pass pass;
    pass.ahead = following(p, in, &frame), pass.pace = ring->lag > 1 ? fresh_bytes(p, c, in) / butterflies + 1 : 0;
    const bool packed = deal_packed(p, c, &frame, hand, &head, &pass);
    if (!packed)
        pass.entry = splat(enter(p, &frame, (Matrix){m->matrices, c->rows, c->columns, &hand}, &head));
    if (!hand.first)
        *head_in(ring, n) = head;
    for (int j = hand.first, i = 0; j < hand.end; j++, i++) {
        Cell *matrix = m->matrices + (packed ? 0 : i * hand.apart);
        choose_window(p, c, m, j);
        if (packed)
            first_step_unpacking(&m->first_step, (const char *)p->pong + 4 * i * c->size, matrix, &pass);
        else
            run_step(&m->first_step, matrix, 0, 1, &pass);
        one_partial(c, ring, n, j, matrix, &pass);
    }
}

/* `r` and `hold` are constants where it pays. */
INLINE void join_cells(const Member *m, const Cell *const *partials, int64_t count, float by, int r, int64_t hold, intptr_t ahead)
{
    const floats scale = splat(m->join.scale), factor = splat(by), *w = (const floats *)m->join.table;
    floats *sums = m->sums;
    for (int64_t cell = 0; cell < count; cell++, w += 2 * (r - 1), sums += r) {
        Cell t[MAX_RADIX];
        for (int j = 0; j < r; j++) {
            t[j] = j ? twiddle(partials[j][cell], w[2 * j - 2], w[2 * j - 1]) : scaled(partials[0][cell], scale);
            __builtin_prefetch((char *)(partials[j] + cell) + ahead, 0, 2);
        }
        adder_matrix(t, r, m->join.roots);
        for (int l = 0; l < r; l++)
            sums[l] = gather(sums[l], power_of(t[l]), factor, hold);
    }
}

static __attribute__((noinline)) void own_combination(Program *p, const Chain *c, Member *m, Output *out, const Ring *ring, int64_t n)
{
    const int r = m->join.radix;
    const int64_t count = m->groups * c->columns;
    const Cell *partials[MAX_RADIX];
    float factor;
    for (int j = 0; j < r; j++)
        partials[j] = in_ring(ring, c, n, j, m->first);
    fetch((uintptr_t)head_in(ring, n + 1));
    const intptr_t ahead = (n + 1) % ring->places ? r * ring->side * ring->apart * sizeof(Cell) : 0;
    count_in(p, out, head_in(ring, n), 1, (float *)m->sums, count * r * W, &factor);
    if (r == 4 && p->job.hold == SUM)
        join_cells(m, partials, count, factor, 4, SUM, ahead);
    else if (r == 4)
        join_cells(m, partials, count, factor, 4, p->job.hold, ahead);
    else
        join_cells(m, partials, count, factor, r, p->job.hold, ahead);
    const Cursor at = out->at;
    Output *ended = m->ended + note_of(ring, n);
    ended->at.run = NULL;
    if (!advance(p, &out->at, 1))
        return;
    *ended = *out, ended->at = at;
    sort_power(c, m->sums, m->first, m->groups, r, power_in(ring, n));
}

static void own_levels(Program *p, Member *m, const Ring *ring, int64_t n)
{
    Output *ended = m->ended + note_of(ring, n);
    if (!ended->at.run)
        return;
    void *own = p->power, *shared = power_in(ring, n);
    p->power = p->job.frames_a_transform == 2 ? memcpy(own, shared, p->size * sizeof(float)) : shared; /* pairs change it */
    finish_bins(p, ended, ended->at.run, p->size * m->rank / m->size, p->size * (m->rank + 1) / m->size);
    p->power = own;
}

static Shared measure_share(Program *p, Samples samples, Rows rows, const Share *share)
{
    const Branch *root = root_of(p);
    const Chain *c = is_uniform(p, root) ? chain_of(p, child_of(p, root, 0), MEMBER) : NULL;
    Ring ring;
    Member *m = c && c->cut && make_ring(p, c, share, &ring) ? member_of(p, c, &share->team) : NULL;
    if (!m)
        return UNSUITED;
    Input in = {samples, {rows.runs}};
    Output out = power_output(p, rows);
    const int64_t count = all_transforms(p, rows), delay = ring.delay;
    for (int64_t start = 0, end; start < count + 2 * delay; start = end) {
        end = start + ring.each;
        for (int64_t n = start; n < end; n++) {
            if (n >= 2 * delay && n - 2 * delay < count)
                own_levels(p, m, &ring, n - 2 * delay);
            if (n >= delay && n - delay < count)
                own_combination(p, c, m, &out, &ring, n - delay);
            if (n < count)
                own_partials(p, c, m, share, &in, &ring, n);
        }
        team_step(&share->team);
        if (!team_wait(&share->team, end < count + 2 * delay ? ring.lag - 1 : 0))
            return CANCELLED;
    }
    return DONE;
}

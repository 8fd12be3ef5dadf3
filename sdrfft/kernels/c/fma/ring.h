/* The shared ring through which a team's partial DFTs reach the members that combine them.
 *
 * A place holds the partials of one transform. Where the members' shares are all alike, it is a square of blocks, with
 * a row for each member that writes and a column for each that reads. Every other lap the square is transposed, so a
 * member writes to the very lines that it has just read. They are in its cache, and no other core has to give them up.
 */
#pragma once

#include "../team/team.h"

enum { STEP_SAMPLES = 1 << 14, LAG_SAMPLES = 1 << 16, MOST_PLACES = 1024 };

typedef struct {
    int64_t each, lag, delay; /* transforms in a step; the steps and the transforms from one part to the next */
    int64_t side;             /* of the square, or 1 */
    int64_t partials, groups; /* in a block */
    int64_t apart;            /* cells from one of those partials to the next */
    int64_t places, note_bytes;
    Cell *cells;
    char *notes; /* 2·delay of them: a transform's head, and the power of a run that ends with it */
} Ring;

/* Some odd lines keep arrays in different cache sets. */
INLINE int64_t padded(int64_t cells) { return (cells * sizeof(Cell) / LINE + 5) / 2 * 2 * LINE / sizeof(Cell); }

/* False if the memory is too small. */
static bool make_ring(const Program *p, const Chain *c, const Share *share, Ring *r)
{
    const int64_t ratio = root_of(p)->children, members = share->team.size;
    r->each = least(RUN, (STEP_SAMPLES - 1) / p->size + 1);
    r->lag = least(MOST_PLACES / (2 * r->each), (LAG_SAMPLES - 1) / (r->each * p->size) + 1);
    r->delay = r->lag * r->each;
    r->side = ratio % members || c->row_groups % members ? 1 : members;
    r->partials = ratio / r->side, r->groups = c->row_groups / r->side, r->apart = padded(r->groups * c->columns);
    r->places = r->side > 1 ? r->delay : 2 * r->delay;
    r->note_bytes = 2 * LINE + padded(vectors_in(p->size) / 2) * sizeof(Cell);
    const int64_t bytes = r->places * ratio * r->side * r->apart * sizeof(Cell);
    r->cells = (Cell *)share->ring, r->notes = share->ring + least(bytes, share->ring_bytes);
    return bytes + 2 * r->delay * r->note_bytes <= share->ring_bytes;
}

/* Where a group of rows of partial `j` of transform `n` lies. The groups of one block follow each other. */
INLINE Cell *in_ring(const Ring *r, const Chain *c, uint32_t n, uint32_t j, uint32_t group)
{
    const uint32_t writer = j / (uint32_t)r->partials, reader = group / (uint32_t)r->groups, lap = n / (uint32_t)r->places;
    const int64_t block = lap % 2 ? reader * r->side + writer : writer * r->side + reader;
    const int64_t first = ((n - lap * r->places) * r->side * r->side + block) * r->partials;
    return r->cells + (first + j - writer * r->partials) * r->apart + (group - reader * r->groups) * c->columns;
}

INLINE int64_t note_of(const Ring *r, uint32_t n) { return n % (uint32_t)(2 * r->delay); }
INLINE Head *head_in(const Ring *r, int64_t n) { return (Head *)(r->notes + note_of(r, n) * r->note_bytes); }
INLINE float *power_in(const Ring *r, int64_t n) { return (float *)((char *)head_in(r, n) + 2 * LINE); }

/* The last two stages and the power together, where both are radix-4 DIT and a row has just their 16 words.
 *
 * The first of them needs no transposition: four adjacent words of a row go through it side by side. The transposition
 * that the last one needs then stays within each four lanes, and in the registers.
 */
#pragma once

#define SPREAD(x, i) SHUFFLE(x, x, i, i, i, i)

/* Rows `i`, `i + 4` and so on of a group, through the first stage. */
#define ROWS_OF_FOURS(i) \
    { \
        Cell t[4]; \
        UNROLLED for (int m = 0; m < 4; m++) { \
            const int64_t at = moved + 4 * m / W * sizeof(Cell) + 4 * m % W * sizeof(float); \
            const Cell x = {load_fours(rows + i, at), load_fours(rows + i, at + sizeof(floats))}; \
            t[m] = m ? twiddle(x, SPREAD(first[2 * m - 2], i), SPREAD(first[2 * m - 1], i)) : scaled(x, first_scale); \
        } \
        adder_matrix(t, 4, NULL); \
        UNROLLED for (int l = 0; l < 4; l++) \
            to[8 * l + i] = t[l].re, to[8 * l + 4 + i] = t[l].im; \
        fetch(ahead += pace); \
    }

/* `left` groups of rows from number `group` on. Their power goes to `out`, or with TO_WORDS their words.
 * The matrix lies `moved` bytes from the chain's own. */
INLINE void tail_as(const Chain *c, intptr_t moved, int64_t group, int64_t left, floats *out, Pass *pass, int64_t hold)
{
    const Step *s = c->steps + c->cut;
    const floats *first = (const floats *)s[0].table + 6 * group, *last = (const floats *)s[1].table + 24 * group;
    const floats first_scale = splat(s[0].scale), last_scale = splat(s[1].scale), factor = pass->factor;
    const uintptr_t pace = pass->pace;
    uintptr_t ahead = pass->ahead;
    floats *const buffer = (floats *)c->buffer;
    const char *const *rows = c->lanes + group * W;
    for (int64_t count; left; left -= count) {
        count = least(left, c->groups_at_once);
        for (floats *to = buffer; to < buffer + 32 * count; to += 32, rows += W, first += 6) {
            ROWS_OF_FOURS(0) ROWS_OF_FOURS(1) ROWS_OF_FOURS(2) ROWS_OF_FOURS(3)
        }
        for (const floats *from = buffer; from < buffer + 32 * count; from += 8, last += 6) {
            floats a[4], b[4];
            Cell t[4];
            transpose_fours(from, a), transpose_fours(from + 4, b);
            UNROLLED for (int m = 0; m < 4; m++)
                t[m] = m ? twiddle((Cell){a[m], b[m]}, last[2 * m - 2], last[2 * m - 1]) : scaled((Cell){a[0], b[0]}, last_scale);
            adder_matrix(t, 4, NULL);
            UNROLLED for (int l = 0; l < 4; l++)
                if (hold == TO_WORDS)
                    *out++ = t[l].re, *out++ = t[l].im;
                else
                    *out = gather(*out, power_of(t[l]), factor, hold), out++;
            fetch(ahead += pace);
        }
    }
    pass->ahead = ahead;
}

INLINE bool can_fuse_tail(const Chain *c) { return has_tail(c, c->cut) && c->steps[c->cut].factors == BY_LANE; }

static __attribute__((noinline)) void tail_to_power(const Chain *c, Pass *pass, int64_t hold)
{
    if (hold == SUM)
        tail_as(c, 0, 0, c->row_groups, c->sums, pass, SUM);
    else
        tail_as(c, 0, 0, c->row_groups, c->sums, pass, hold == HOLD_MAX ? HOLD_MAX : HOLD_MIN);
}

static __attribute__((noinline)) void tail_to_words(const Chain *c, intptr_t moved, int64_t group, int64_t count, Cell *out,
                                                    Pass *pass)
{
    tail_as(c, moved, group, count, (floats *)out, pass, TO_WORDS);
}

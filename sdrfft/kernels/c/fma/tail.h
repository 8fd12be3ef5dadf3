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
            const int64_t at = 4 * m / W * sizeof(Cell) + 4 * m % W * sizeof(float); \
            const Cell x = {load_fours(rows + i, at), load_fours(rows + i, at + sizeof(floats))}; \
            t[m] = m ? twiddle(x, SPREAD(first[2 * m - 2], i), SPREAD(first[2 * m - 1], i)) : scaled(x, first_scale); \
        } \
        adder_matrix(t, 4, NULL); \
        UNROLLED for (int l = 0; l < 4; l++) \
            to[8 * l + i] = t[l].re, to[8 * l + 4 + i] = t[l].im; \
        fetch(ahead += pace); \
    }

INLINE void tail_as(const Chain *c, Pass *pass, int64_t hold)
{
    const Step *s = c->steps + c->cut;
    const floats *first = (const floats *)s[0].table, *last = (const floats *)s[1].table;
    const floats first_scale = splat(s[0].scale), last_scale = splat(s[1].scale), factor = pass->factor;
    const uintptr_t pace = pass->pace;
    uintptr_t ahead = pass->ahead;
    floats *sums = c->sums, *const buffer = (floats *)c->buffer;
    const char *const *rows = c->lanes;
    for (int64_t left = c->row_groups, count; left; left -= count) {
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
            UNROLLED for (int l = 0; l < 4; l++, sums++)
                *sums = gather(*sums, power_of(t[l]), factor, hold);
            fetch(ahead += pace);
        }
    }
}

static __attribute__((noinline)) void tail_to_power(const Chain *c, Pass *pass, int64_t hold)
{
    if (hold == SUM)
        tail_as(c, pass, SUM);
    else
        tail_as(c, pass, hold == HOLD_MAX ? HOLD_MAX : HOLD_MIN);
}

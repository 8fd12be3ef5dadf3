/* Butterflies of any radix on vectors, and the loops that run a stage of them. Twin of `factored.py`.
 *
 * A term is a product that still has OFFSET in it. The offset cancels in a difference, and is taken off for a sum.
 */
#pragma once

/* What the loops carry from one stage to the next. */
typedef struct {
    floats entry;           /* scales the window, in each lane */
    uintptr_t ahead, pace;  /* a later frame's samples are fetched, a little with each butterfly */
    floats *sums, factor;   /* where a last stage adds its power, and times what */
} Pass;

INLINE void fetch(uintptr_t at) { __builtin_prefetch((const void *)at); }

enum { TO_WORDS = -1, TO_SQUARES = -2 }; /* in place of a way of gathering power */

INLINE Cell twiddle(Cell x, floats c, floats s)
{
    keep_in_register(x.re);
    keep_in_register(x.im);
    return (Cell){add_product(add_product(splat(OFFSET), x.re, c), -x.im, s),
                  add_product(add_product(splat(OFFSET), x.im, c), x.re, s)};
}

INLINE Cell scaled(Cell x, floats by)
{
    return (Cell){add_product(splat(OFFSET), x.re, by), add_product(splat(OFFSET), x.im, by)};
}

INLINE Cell plus(Cell a, Cell b) { return (Cell){a.re + b.re, a.im + b.im}; }
INLINE Cell minus(Cell a, Cell b) { return (Cell){a.re - b.re, a.im - b.im}; }
INLINE Cell bare(Cell term) { return (Cell){term.re - splat(OFFSET), term.im - splat(OFFSET)}; }
INLINE floats part_sum(floats a, floats b) { return a + (b - 2 * OFFSET); }
INLINE Cell term_sum(Cell a, Cell b) { return (Cell){part_sum(a.re, b.re), part_sum(a.im, b.im)}; }

/* From terms to words, in place. */
INLINE void adder_matrix(Cell *t, int r, const float (*roots)[2])
{
    if (r == 2) {
        const Cell sum = term_sum(t[0], t[1]);
        t[1] = minus(t[0], t[1]), t[0] = sum;
        return;
    }
    if (r == 4) {
        const Cell a = term_sum(t[0], t[2]), b = minus(t[0], t[2]), c = term_sum(t[1], t[3]), d = minus(t[1], t[3]);
        t[0] = plus(a, c), t[2] = minus(a, c);
        t[1] = (Cell){b.re + d.im, b.im - d.re}, t[3] = (Cell){b.re - d.im, b.im + d.re};
        return;
    }
    Cell sums[MAX_RADIX / 2], differences[MAX_RADIX / 2];
    const Cell middle = r % 2 ? (Cell){0} : bare(t[r / 2]), start[2] = {r % 2 ? t[0] : plus(t[0], middle), r % 2 ? t[0] : minus(t[0], middle)};
    Cell total = bare(start[0]), alternating = bare(start[r / 2 % 2]);
    for (int m = 1; 2 * m < r; m++) {
        sums[m] = term_sum(t[m], t[r - m]), differences[m] = minus(t[m], t[r - m]);
        total = plus(total, sums[m]), alternating = m % 2 ? minus(alternating, sums[m]) : plus(alternating, sums[m]);
    }
    t[r / 2] = alternating, t[0] = total;
    _Pragma("GCC unroll 3") for (int l = 1; 2 * l < r; l++) {
        Cell even = start[l % 2], odd = {splat(OFFSET), splat(OFFSET)};
        for (int m = 1, e = l; 2 * m < r; m++, e += e + l >= r ? l - r : l) {
            const floats c = splat(roots[e][0]), s = splat(roots[e][1]);
            even = (Cell){add_product(even.re, sums[m].re, c), add_product(even.im, sums[m].im, c)};
            odd = (Cell){add_product(odd.re, differences[m].re, s), add_product(odd.im, differences[m].im, s)};
        }
        t[l] = (Cell){even.re - odd.im, part_sum(even.im, odd.re)};
        t[r - l] = (Cell){part_sum(even.re, odd.im), even.im - odd.re};
    }
}

INLINE floats power_of(Cell x) { return add_square(x.im * x.im, x.re); }

INLINE floats gather(floats before, floats now, floats factor, int64_t hold)
{
    if (hold == SUM)
        return add_scaled(before, now, factor);
    const uints a = (uints)before, b = (uints)(now * factor); /* the bits of floats that are not negative order them */
    return (floats)(hold == HOLD_MAX ? larger(a, b) : smaller(a, b));
}

/* `count` blocks of a stage, from block number `first` on. The last four arguments are constants where it pays. */
INLINE void butterflies(const Step *s, Cell *x, int64_t first, int64_t count, Pass *pass, int r, Factors factors,
                        int64_t stride, int64_t hold)
{
    const floats scale = splat(s->scale), entry = pass->entry, factor = pass->factor;
    const float *table = s->table + (factors == BY_ELEMENT ? first % s->period : first) * s->each;
    const uintptr_t pace = pass->pace;
    uintptr_t ahead = pass->ahead;
    floats *sums = pass->sums;
    for (; count--; x += (r - 1) * stride) {
        floats w[2 * MAX_RADIX];
        if (factors == SHARED) {
            for (int i = 0; i < 2 * (r - 1); i++)
                w[i] = splat(*table++);
        } else if (factors == BY_ELEMENT && table == s->table + s->period * s->each) {
            table = s->table;
        }
        for (int64_t left = stride; left; left--, x++) {
            const floats *v = factors == SHARED ? w : (const floats *)table;
            Cell t[MAX_RADIX];
            for (int m = 0; m < r; m++)
                t[m] = factors == WINDOW       ? scaled(x[m * stride], v[m] * entry)
                       : factors == ONE_WINDOW ? scaled(x[m * stride], splat(table[m]) * entry)
                       : factors == BY_ELEMENT ? twiddle(x[m * stride], v[2 * m], v[2 * m + 1])
                       : m                     ? twiddle(x[m * stride], v[2 * m - 2], v[2 * m - 1])
                                               : scaled(x[0], scale);
            adder_matrix(t, r, s->roots);
            for (int l = 0; l < r; l++)
                if (hold == TO_WORDS)
                    x[l * stride].re = t[l].re, x[l * stride].im = t[l].im;
                else if (hold == TO_SQUARES)
                    x[l * stride].re = power_of(t[l]);
                else
                    *sums = gather(*sums, power_of(t[l]), factor, hold), sums++;
            fetch(ahead += pace);
            table += factors == WINDOW ? r * W : factors == ONE_WINDOW ? r : factors == BY_ELEMENT ? 2 * r * W : 0;
        }
        table += factors == BY_LANE ? 2 * (r - 1) * W : 0;
    }
    pass->ahead = ahead, pass->sums = sums;
}

#define STAGE_OF_RADIX(name, radix) \
    static __attribute__((noinline)) void name(const Step *s, Cell *x, int64_t first, int64_t count, Pass *pass) \
    { \
        switch (s->factors) { \
        case WINDOW: butterflies(s, x, first, count, pass, radix, WINDOW, s->stride, TO_WORDS); break; \
        case ONE_WINDOW: butterflies(s, x, first, count, pass, radix, ONE_WINDOW, s->stride, TO_WORDS); break; \
        case SHARED: butterflies(s, x, first, count, pass, radix, SHARED, s->stride, TO_WORDS); break; \
        case BY_LANE: butterflies(s, x, first, count, pass, radix, BY_LANE, s->stride, TO_WORDS); break; \
        case BY_ELEMENT: butterflies(s, x, first, count, pass, radix, BY_ELEMENT, s->stride, TO_WORDS); break; \
        } \
    }

STAGE_OF_RADIX(radix_2, 2)
STAGE_OF_RADIX(radix_3, 3)
STAGE_OF_RADIX(radix_4, 4)
STAGE_OF_RADIX(radix_5, 5)
STAGE_OF_RADIX(radix_7, 7)
STAGE_OF_RADIX(any_radix, s->radix)

INLINE void run_step(const Step *s, Cell *x, int64_t first, int64_t count, Pass *pass)
{
    const int r = s->radix;
    (r == 4 ? radix_4 : r == 2 ? radix_2 : r == 3 ? radix_3 : r == 5 ? radix_5 : r == 7 ? radix_7 : any_radix)(
        s, x, first, count, pass);
}

/* Steps `s` to `end`, on `count` blocks from number `first` on. Blocks too large for the cache go depth first. */
static void run_steps(const Step *s, const Step *end, Cell *x, int64_t first, int64_t count, Pass *pass)
{
    if (s < end && count > 1 && count * s->stride * s->radix > CACHED_CELLS) {
        for (int64_t block = 0; block < count; block++)
            run_steps(s, end, x + block * s->stride * s->radix, first + block, 1, pass);
    } else if (s < end) {
        run_step(s, x, first, count, pass);
        run_steps(s + 1, end, x, first * s->radix, count * s->radix, pass);
    }
}

/* The last stage, whose power goes to `pass->sums`. At radix 4 its words are never stored. */
static __attribute__((noinline)) void last_step_to_power(const Step *s, Cell *x, int64_t first, int64_t count, Pass *pass, int64_t hold)
{
    if (s->radix != 4 || s->factors != BY_LANE) {
        floats *sums = pass->sums;
        const floats factor = pass->factor;
        run_step(s, x, first, count, pass);
        for (const Cell *end = x + count * s->radix; x < end; x++, sums++)
            *sums = gather(*sums, power_of(*x), factor, hold);
        pass->sums = sums;
    } else if (hold == SUM) {
        butterflies(s, x, first, count, pass, 4, BY_LANE, 1, SUM);
    } else {
        butterflies(s, x, first, count, pass, 4, BY_LANE, 1, hold == HOLD_MAX ? HOLD_MAX : HOLD_MIN);
    }
}

/* The last stage, which leaves each word's power as its real part. */
static void last_step_to_squares(const Step *s, Cell *x, int64_t count, Pass *pass)
{
    if (s->radix == 4 && s->factors == SHARED) {
        butterflies(s, x, 0, count, pass, 4, SHARED, 1, TO_SQUARES);
        return;
    }
    run_step(s, x, 0, count, pass);
    for (const Cell *end = x + count * s->radix; x < end; x++)
        x->re = power_of(*x);
}

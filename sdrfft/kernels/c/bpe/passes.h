/* The loops over a general stage's butterflies. Twin of `addresses.py`.
 *
 * The words are those of one frame, or of W frames with one in each lane. Either way, a group of butterflies shares its
 * coefficients, and takes rows of adjacent words.
 */
#pragma once

/* Where a stage's words lie. Group q reads from `q·in_group` on, and writes from `q·out_group` on. */
typedef struct {
    const word *in;
    int64_t spacing; /* of its vectors: 1, or more for a first stage that takes every so many */
    int64_t groups, row, in_step, in_group, out_step, out_group;
    int64_t stride, words; /* s and N/r, as steps in the coefficient memory */
} Walk;

/* A combination phase has its inputs in `planes`, one after the other. */
INLINE Walk walk_of(const Program *p, const Stage *stage, const word *in, bool planes, int64_t width)
{
    const int64_t row = stage->stride * width, plane = stage->size / stage->radix * width, rows = stage->radix * row;
    const bool by_rows = stage->dit && !planes;
    return (Walk){in, 1, plane / row, row, by_rows ? row : plane, by_rows ? rows : row, stage->dit ? plane : row,
                  stage->dit ? row : rows, p->size / stage->size * stage->stride, p->size / stage->radix};
}

/* Runs `statement` for each coefficient of group q, with its `address` in memory and its `place` for `folded_sums`. */
#define EACH_COEFFICIENT(size, walk, q, s, statement) \
    for (int64_t place = 0, step = (q) * (walk).stride; place < (s).radix / (s).fold * (s).radix; step += (walk).words) \
        for (int64_t a = 0, address = 0; a < (s).radix; a++, place++) { \
            if (a || !(s).dit) /* whose first input needs no multiplier */ \
                statement; \
            address += step - (address + step >= (size) ? (size) : 0); \
        }

INLINE bool ties_are_rare(Shape s) { return s.dit && s.radix == 4; }

/* For rows that are whole vectors. `w` has room for a group's coefficients, unless they are `given`. */
INLINE void by_rows(const Program *p, Pass *shared, Walk walk, Term *w, bool given, Shape s)
{
    const word *memory = p->memory;
    const int64_t size = p->size;
    Pass copy = *shared, *pass = s.ending == QUEUED ? shared : &copy;
    Queue queue;
    int64_t queued = 0;
    for (int64_t q = 0; q < walk.groups; q++) {
        if (!given)
            EACH_COEFFICIENT(size, walk, q, s, w[place] = coefficient(splat(memory[address])))
        for (int64_t t = 0; t < walk.row; t += W) {
            const word *in = walk.in + (q * walk.in_group + t) * walk.spacing;
            const int64_t in_step = walk.in_step * walk.spacing, at = q * walk.out_group + t;
            if (s.ending == QUICK_WORDS && ties_are_rare(s) && q)
                any_butterfly(pass, w, in, in_step, at, walk.out_step, &queue, 0, (Shape){4, 4, true, HALF_UP_WORDS});
            else
                any_butterfly(pass, w, in, in_step, at, walk.out_step, &queue, queued, s);
            const bool last = t + W == walk.row && (!q || q + 1 == walk.groups); /* with this rounding, perhaps */
            if (s.ending == QUEUED && ((queued += s.radix) + s.radix > QUEUE || last))
                end_queue(pass, &queue, queued), queued = 0;
        }
        if (ties_are_rare(s) && s.ending == QUEUED)
            pass->rounding.keep = splat(-1);
    }
    note_findings(shared, pass);
}

static NOINLINE void any_rows(const Program *p, Pass *pass, const Walk *walk, bool given, Shape s)
{
#define LOOP(RADIX, FOLD, DIT) \
    if (s.radix == RADIX && s.fold == FOLD && s.dit == DIT) \
        return by_rows(p, pass, *walk, p->coefficients, given, (Shape){RADIX, FOLD, DIT, QUEUED})
    LOOP(2, 2, true);
    LOOP(4, 4, true);
    LOOP(5, 1, true);
    LOOP(8, 4, true);
    LOOP(16, 4, true);
    LOOP(4, 4, false);
    LOOP(s.radix, 4, true);
    LOOP(s.radix, 2, true);
    LOOP(s.radix, 1, true);
    LOOP(s.radix, 4, false);
    LOOP(s.radix, 2, false);
    LOOP(s.radix, 1, false);
}

/* For any rows of one frame: W butterflies at a time are copied into lanes, each with its own coefficients. */
static void by_gathering(const Program *p, Pass *pass, Walk walk, Shape s)
{
    const int64_t size = p->size, count = walk.groups * walk.row;
    const word *memory = p->memory;
    void *const out = pass->out;
    const lanes keep = pass->rounding.keep;
    Term *w = p->coefficients;
    word x[MAX_RADIX][W];
    int64_t y[MAX_RADIX * W][2], at[W];
    const Walk one = {x[0], 1, .groups = 1, .row = W, .in_step = W, .out_step = W};
    pass->out = y;
    for (int64_t k = 0, q = 0, t = 0, ready = -1; k < count; k += W) {
        const int64_t used = count - k < W ? count - k : W, first = q;
        const bool within = t + W <= walk.row, fresh = !within || ready != q;
        if (used < W)
            memset(x, 0, s.radix * sizeof x[0]);
        for (int64_t i = 0; i < used; i++) {
            for (int64_t m = 0; m < s.radix; m++)
                memcpy(&x[m][i], walk.in + q * walk.in_group + t + m * walk.in_step, sizeof(word));
            if (fresh)
                EACH_COEFFICIENT(size, walk, q, s, ((word *)&w[place].re)[i] = memory[address])
            ((word *)&pass->rounding.keep)[i] = q && ties_are_rare(s) ? -1 : keep[0];
            at[i] = q * walk.out_group + t;
            if (++t == walk.row)
                t = 0, q++;
        }
        for (int64_t place = 0; fresh && place < s.radix / s.fold * s.radix; place++)
            w[place] = coefficient(w[place].re);
        ready = within ? first : -1;
        any_rows(p, pass, &one, true, s);
        for (int64_t l = 0; l < s.radix && pass->ending != PEAK; l++)
            for (int64_t i = 0; i < used; i++)
                if (pass->ending == EXACT)
                    memcpy((int64_t *)out + 2 * (at[i] + l * walk.out_step), y[l * W + i], sizeof y[0]);
                else
                    memcpy((word *)out + at[i] + l * walk.out_step, (word *)y + l * W + i, sizeof(word));
    }
    pass->out = out;
}

/* Small butterflies have loops of their own for the common endings, which keep everything in registers. */
#define OWN_LOOP(RADIX, FOLD, DIT, ENDING) \
    if (s.radix == RADIX && s.fold >= FOLD && s.dit == DIT && pass->ending == ENDING && !pass->split) \
        return by_rows(p, pass, walk, (Term[RADIX * RADIX / FOLD]){0}, false, (Shape){RADIX, FOLD, DIT, ENDING})

static void run_pass(const Program *p, Pass *pass, Walk walk, Shape s)
{
    if (walk.row % W)
        return by_gathering(p, pass, walk, s);
    OWN_LOOP(2, 2, true, QUICK_WORDS);
    OWN_LOOP(3, 1, true, QUICK_WORDS);
    OWN_LOOP(4, 4, true, QUICK_WORDS);
    OWN_LOOP(4, 4, true, POWER);
    OWN_LOOP(2, 1, false, QUICK_WORDS);
    OWN_LOOP(4, 2, false, QUICK_WORDS);
    any_rows(p, pass, &walk, false, s);
}

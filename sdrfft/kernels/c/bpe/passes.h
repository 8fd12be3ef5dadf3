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

/* Group q's, in the order for `folded_sums`. The first input of a DIT butterfly needs none. */
INLINE void shared_coefficients(const word *memory, int64_t size, Walk walk, int64_t q, Term *w, Shape s)
{
    for (int64_t b = 0, step = q * walk.stride; b < s.radix / s.fold; b++, step += walk.words, w += s.radix)
        for (int64_t a = s.dit, address = s.dit * step; a < s.radix; a++) {
            w[a] = coefficient(splat(memory[address]));
            address += step - (address + step >= size ? size : 0);
        }
}

INLINE lanes gather(const word *from, lanes index)
{
    lanes x;
    UNROLLED for (int i = 0; i < W; i++)
        x[i] = ((const unaligned_word *)from)[index[i]];
    return x;
}

/* The same, where each lane has its own group. */
INLINE void gathered_coefficients(const word *memory, word size, Walk walk, lanes q, Term *w, Shape s)
{
    lanes step = q * (word)walk.stride;
    for (int64_t b = 0, turns = s.radix / s.fold; b < turns; b++, step += (word)walk.words, w += s.radix) {
        lanes address = s.dit ? step : splat(0);
        for (int64_t a = s.dit; a < s.radix; a++, address += step - (size & (address + step >= size)))
            w[a] = coefficient(gather(memory, address));
    }
}

INLINE bool ties_are_rare(Shape s) { return s.dit && s.radix == 4; }

/* For rows of a vector or more. If the ending is QUEUED, a row's last vector may overlap the one before.
 * `w` has room for a group's coefficients, unless they are `given`. */
INLINE void by_rows(const Program *p, Pass *shared, Walk walk, Term *w, bool given, Shape s)
{
    const word *memory = p->memory;
    const int64_t size = p->size;
    Pass copy = *shared, *pass = s.ending == QUEUED ? shared : &copy;
    Queue queue;
    int64_t queued = 0;
    queue.places[0] = 0; /* or GCC takes the whole queue for unset */
    for (int64_t q = 0; q < walk.groups; q++) {
        if (!given)
            shared_coefficients(memory, size, walk, q, w, s);
        for (int64_t t = 0; t < walk.row; t += W) {
            t = s.ending == QUEUED && t + W > walk.row ? walk.row - W : t;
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
#ifndef FEW_LOOPS
    LOOP(2, 2, true);
    LOOP(4, 4, true);
    LOOP(5, 1, true);
    LOOP(8, 4, true);
    LOOP(16, 4, true);
    LOOP(4, 4, false);
#endif
    LOOP(s.radix, 4, true);
    LOOP(s.radix, 2, true);
    LOOP(s.radix, 1, true);
    LOOP(s.radix, 4, false);
    LOOP(s.radix, 2, false);
    LOOP(s.radix, 1, false);
}

#define LANE_NUMBERS ((lanes){EACH_LANE()})

/* For any rows of one frame: W butterflies at a time are copied into lanes, each with its own coefficients. */
static void by_gathering(const Program *p, Pass *pass, Walk walk, Shape s)
{
    const int64_t count = walk.groups * walk.row;
    void *const out = pass->out;
    const lanes keep = pass->rounding.keep;
    lanes x[MAX_RADIX], y[MAX_RADIX * 2 * sizeof(int64_t) / sizeof(word)], ready = {0};
    const Walk one = {(const word *)x, 1, .groups = 1, .row = W, .in_step = W, .out_step = W};
    pass->out = y;
    for (int64_t k = 0; k < count; k += W) {
        const int64_t used = count - k < W ? count - k : W;
        const lanes wanted = LANE_NUMBERS < (word)used, words = (word)k + (LANE_NUMBERS & wanted);
        lanes q, t;
        for (int i = 0; i < W; i++) /* a float division is exact enough, and unlike that of integers it has vectors */
            q[i] = (int32_t)(((int32_t)words[i] + 0.5) / (int32_t)walk.row), t[i] = words[i] - q[i] * (word)walk.row;
        const lanes from = q * (word)walk.in_group + t, to = q * (word)walk.out_group + t;
        const bool in_line = used == W && from[W - 1] - from[0] == W - 1, out_line = used == W && to[W - 1] - to[0] == W - 1;
        for (int64_t m = 0; m < s.radix; m++)
            x[m] = in_line ? load(walk.in + m * walk.in_step + from[0]) : gather(walk.in + m * walk.in_step, from) & wanted;
        if (!k || highest_lane(q ^ ready))
            gathered_coefficients(p->memory, (word)p->size, walk, ready = q, p->coefficients, s);
        pass->rounding.keep = ties_are_rare(s) ? keep | (q > 0) : keep;
        any_rows(p, pass, &one, true, s);
        for (int64_t l = 0; l < s.radix && pass->ending != PEAK; l++)
            if (pass->ending == EXACT)
                for (int64_t i = 0; i < used; i++)
                    memcpy((int64_t *)out + 2 * (to[i] + l * walk.out_step), (int64_t *)y + 2 * (l * W + i), 2 * sizeof(int64_t));
            else if (out_line)
                store((word *)out + to[0] + l * walk.out_step, y[l]);
            else
                for (int64_t i = 0; i < used; i++)
                    ((unaligned_word *)out)[to[i] + l * walk.out_step] = y[l][i];
    }
    pass->out = out;
}

/* Small butterflies have loops of their own for the common endings, which keep everything in registers. */
#define OWN_LOOP(RADIX, FOLD, DIT, ENDING) \
    if (s.radix == RADIX && s.fold >= FOLD && s.dit == DIT && pass->ending == ENDING && !pass->split) \
        return by_rows(p, pass, walk, (Term[RADIX * RADIX / FOLD]){0}, false, (Shape){RADIX, FOLD, DIT, ENDING})

static void run_pass(const Program *p, Pass *pass, Walk walk, Shape s)
{
    if (walk.row % W) /* vectors that overlap would count what saturates twice */
        return walk.row < W || pass->limit ? by_gathering(p, pass, walk, s) : any_rows(p, pass, &walk, false, s);
#ifndef FEW_LOOPS
    OWN_LOOP(2, 2, true, QUICK_WORDS);
    OWN_LOOP(3, 1, true, QUICK_WORDS);
    OWN_LOOP(4, 4, true, QUICK_WORDS);
    OWN_LOOP(4, 4, true, POWER);
    OWN_LOOP(2, 1, false, QUICK_WORDS);
    OWN_LOOP(4, 2, false, QUICK_WORDS);
#endif
    any_rows(p, pass, &walk, false, s);
}

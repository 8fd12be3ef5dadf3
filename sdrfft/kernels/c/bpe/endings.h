/* What becomes of a general stage's sums. Twin of `round_sums` in `bpe.py`.
 *
 * At 16 bits a sum may pass 32. The inputs are then `split` into their last LOW_BITS bits and the rest, and each piece
 * goes through the butterfly alone. That gives each sum as `low + high · 2^LOW_BITS`.
 */
#pragma once

enum { LOW_BITS = 4, QUEUE = 2 * MAX_RADIX };

typedef enum {
    HALF_UP_WORDS, /* as the next, where no tie goes to even */
    QUICK_WORDS, /* rounded: not split, not steep, and sure to fit */
    WORDS,       /* rounded, and under fixed scaling cut off */
    PEAK,        /* only measured */
    POWER,       /* of each bin, as a `real` in the place of its word */
    EXACT,       /* int64 pairs */
    QUEUED,      /* one of those, later */
} Ending;

/* One pass over a stage's butterflies: how it ends them, and what it finds. */
typedef struct {
    Ending ending;
    bool split;
    void *out;
    int64_t frames, frame_step; /* for EXACT, if the lanes are frames: how many are wanted, and a frame's size */
    int64_t limit;              /* under fixed scaling; else 0 */
    lanes half, drop;           /* a split sum loses `drop` bits before it is rounded */
    Rounding rounding;
    Range range;
    lanes saturated, top;
} Pass;

/* Sums that wait for their ending. One loop for any butterfly and any ending would not fit in the registers. */
typedef struct {
    Term pieces[2][QUEUE];
    int64_t places[QUEUE];
} Queue;

/* Rounded once, though a split sum has more bits than a float. */
INLINE reals real_sum(lanes low, lanes high, bool split)
{
    if (!split)
        return to_reals(low);
    const lanes top = (high + (low >> LOW_BITS)) >> (16 - LOW_BITS), rest = ((high << LOW_BITS) + low) & 0xFFFF;
    return to_reals(top) * 65536 + to_reals(rest);
}

/* As `round_word`, for one part of any sum. It is left as wide as a word. */
INLINE lanes round_sum(Pass *pass, lanes low, lanes high, bool split)
{
    lanes sum = low, below = low - 1;
    if (split) {
        high <<= LOW_BITS - pass->drop;
        sum = high + (sum >> pass->drop), below = high + (below >> pass->drop);
    }
    const lanes x = (sum & (below | pass->rounding.keep)) >> pass->rounding.shift;
    if (!pass->limit)
        return x;
    const lanes negative = x < 0, over = (x ^ negative) > (word)pass->limit;
    pass->saturated -= over;
    return choose(over, negative ^ (word)pass->limit, x);
}

/* The output at word `at`. */
INLINE void end_sum(Pass *pass, Term low, Term high, int64_t at, Ending ending, bool split)
{
    if (ending <= WORDS) {
        const Care care = ending == QUICK_WORDS ? TIES : HALF_UP;
        const lanes y = ending < WORDS ? round_word(&(Sums){{low.re}, {low.im}}, 0, &pass->rounding, care)
                                       : blend(round_sum(pass, low.re, high.re, split),
                                               up(round_sum(pass, low.im, high.im, split)));
        store((word *)pass->out + at, y);
        widen_range(&pass->range, &y, 1);
        return;
    }
    const reals re = real_sum(low.re, high.re, split), im = real_sum(low.im, high.im, split);
    if (ending == POWER)
        store((word *)pass->out + at, (lanes)(re * re + im * im));
    else /* with their signs off, the bits of floats order them */
        pass->top = higher_words(pass->top, higher_words((lanes)re & WORD_MAX, (lanes)im & WORD_MAX));
}

INLINE void note_findings(Pass *shared, const Pass *copy)
{
    shared->range = copy->range, shared->saturated = copy->saturated, shared->top = copy->top;
}

INLINE void end_each(Pass *shared, const Queue *queue, int64_t count, Ending ending, bool split)
{
    Pass pass = *shared;
    for (int64_t i = 0; i < count; i++)
        end_sum(&pass, queue->pieces[0][i], queue->pieces[1][i], queue->places[i], ending, split);
    note_findings(shared, &pass);
}

static void write_exact(const Pass *pass, const Queue *queue, int64_t count)
{
    const int64_t frames = pass->frames, step = frames ? pass->frame_step : 1, split = pass->split;
    for (int64_t lane = 0; lane < (frames ? frames : W); lane++)
        for (int64_t i = 0, *out = (int64_t *)pass->out + 2 * lane * step; i < count; i++)
            UNROLLED for (int c = 0; c < 2; c++) {
                const word *low = (const word *)(queue->pieces[0] + i), *high = (const word *)(queue->pieces[1] + i);
                out[2 * ((uint64_t)queue->places[i] / (frames ? W : 1)) + c] =
                    low[c * W + lane] + (split ? (int64_t)high[c * W + lane] * (1 << LOW_BITS) : 0);
            }
}

static NOINLINE void end_queue(Pass *pass, const Queue *queue, int64_t count)
{
    const bool split = PRECISION == 16 && pass->split;
    switch (pass->ending) {
    case QUICK_WORDS: end_each(pass, queue, count, QUICK_WORDS, false); break;
    case WORDS: end_each(pass, queue, count, WORDS, split); break;
    case PEAK: end_each(pass, queue, count, PEAK, split); break;
    case POWER: end_each(pass, queue, count, POWER, split); break;
    default: write_exact(pass, queue, count);
    }
}

/* The selection of sources, as a frame enters: partial DFT `j` of `ratio` takes every sample `ratio·n + j`. */
#pragma once

/* What `transpose_fours` makes of consecutive vectors, in its order. */
#if W == 4
#define IN_ORDER(x) (x)
#else
#if W == 8
#define QUAD_ORDER 0, 4, 1, 5, 2, 6, 3, 7
#else
#define QUAD_ORDER 0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15
#endif
#ifdef __clang__
#define IN_ORDER(x) __builtin_shufflevector(x, x, QUAD_ORDER)
#else
#define IN_ORDER(x) __builtin_shuffle(x, (ints){QUAD_ORDER})
#endif
#endif

/* The next 4·W samples. Those of partials `first` to `end` go to a cell each, and all count towards the peak. */
INLINE uints deal_four(const Frame *f, int64_t i, Cell *to, int64_t apart, int first, int end, const Mean *mean,
                       uints top, SampleType type, bool pairs)
{
    floats re[4], im[4];
    Cell x;
    UNROLLED for (int n = 0; n < 4; n++) {
        top = put_cell(&x, load_samples(f->data, f->second, i + n * W, type, pairs), mean, top);
        re[n] = x.re, im[n] = x.im;
    }
    transpose_fours(re, re), transpose_fours(im, im);
    UNROLLED for (int j = 0; j < 4; j++)
        if (j >= first && j < end)
            to[(j - first) * apart].re = IN_ORDER(re[j]), to[(j - first) * apart].im = IN_ORDER(im[j]);
    return top;
}

INLINE uint32_t deal_as(const Frame *frame, Matrix m, const Mean *mean, SampleType type, bool pairs)
{
    const Frame f = *frame;
    const Hand hand = *m.hand;
    uints top = {0};
    for (int64_t start = 0; start < m.rows * m.columns; start += m.columns)
        for (int64_t column = 0; column < m.columns; column += W)
            top = deal_four(&f, 4 * (start + least(column, m.columns - W)), m.cells++, hand.apart, hand.first, hand.end,
                            mean, top, type, pairs);
    return largest_lane(top);
}

/* Any ratio, a lane at a time. */
static uint32_t deal_any(const Frame *f, Matrix m, const Mean *mean)
{
    const Hand hand = *m.hand;
    uint32_t top = 0;
    for (int64_t start = 0; start < m.rows * m.columns; start += m.columns)
        for (int64_t column = 0; column < m.columns; column += W, m.cells++) {
            const int64_t at = hand.ratio * (start + least(column, m.columns - W)) * f->kind->stride;
            Cell all[MAX_RADIX], *to = m.cells;
            const uint32_t peak = fill(&(Frame){f->kind, f->data + at, f->second ? f->second + at : NULL},
                                       (Matrix){all, 1, hand.ratio * W}, mean);
            top = peak > top ? peak : top;
            for (int j = hand.first; j < hand.end; j++, to += hand.apart)
                for (unsigned lane = 0, n = j; lane < W; lane++, n += hand.ratio)
                    to->re[lane] = all[n / W].re[n % W], to->im[lane] = all[n / W].im[n % W];
        }
    return top;
}

static uint32_t fill_hand(const Frame *f, Matrix m, const Mean *mean)
{
    if (m.hand->ratio != 4)
        return deal_any(f, m, mean);
#define DEAL(type, pairs) return mean ? deal_as(f, m, &(Mean){mean->high, mean->low}, type, pairs) : deal_as(f, m, NULL, type, pairs)
    BY_LOADED_TYPE(f, DEAL)
}

/* Leaves out the partials that are not from `first` to `end`, and returns the largest squared magnitude of all. */
INLINE uint32_t deal_words(const char *words, int64_t count, floats *to, int first, int end)
{
    const char *rows[W];
    uints top = {0}, other = {0};
    UNROLLED for (int i = 0; i < W; i++)
        rows[i] = words + 16 * i;
    for (int64_t i = 0; i < count; i++) {
        floats v[4], four[4];
        UNROLLED for (int n = 0; n < 4; n++)
            v[n] = load_fours(rows + n, 4 * i * sizeof(floats));
        top = larger(top, larger(squares((uints)v[0]), squares((uints)v[1])));
        other = larger(other, larger(squares((uints)v[2]), squares((uints)v[3])));
        transpose_fours(v, four);
        UNROLLED for (int j = 0; j < 4; j++)
            if (j >= first && j < end)
                to[(j - first) * count + i] = four[j];
    }
    return largest_lane(larger(top, other));
}

/* `enter` with a hand, for a frame that can stay packed. The partials' words go to `p->pong`, end to end, for
 * `first_step_unpacking`. False if it cannot. */
static __attribute__((noinline)) bool deal_packed(const Program *p, const Chain *c, const Frame *f, Hand hand, Head *head, Pass *pass)
{
    const SampleType type = f->kind->type;
    const int64_t count = c->size / W;
    const char *words = f->data;
    floats peaks;
    if (hand.ratio != 4 || !can_stay_packed(p, c, f->kind))
        return false;
    if (type != I16 || f->kind->components == 1)
        scan_packed(f, p->size, p->entered, &words);
    const uint32_t top = hand.first == 0 && hand.end == 2   ? deal_words(words, count, p->pong, 0, 2)
                         : hand.first == 2 && hand.end == 4 ? deal_words(words, count, p->pong, 2, 4)
                                                            : deal_words(words, count, p->pong, hand.first, hand.end);
    if (!as_rounded_peaks((uints){0} + (top >> 2 * (lifted_bits(type) - lifted_bits(I16))), type, &peaks))
        return false;
    pass->entry = fill_heads(p, f, 1, peaks, head);
    return true;
}

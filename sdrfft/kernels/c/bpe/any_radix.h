/* The BPEs of one butterfly on vectors, for any radix, DIT or DIF. Twin of `bpe.py`.
 *
 * Since w(e + N/4) = -j·w(e) and w(e + N/2) = -w(e) exactly, a `fold` of 4 or 2 BPEs can share their products, bit for
 * bit. In DIT they add the products in different ways, and in DIF they add the inputs first.
 */
#pragma once

/* What the loops take as constants, wherever they can. */
typedef struct {
    int64_t radix, fold;
    bool dit;
    Ending ending;
} Shape;

INLINE Term coefficient(lanes w)
{
    return PRECISION == 16 ? (Term){(lanes)((uparts)w * (uparts)splat(PAIR(1, -1))), swap_parts(w)} : (Term){w, down(w)};
}

/* The sums of `fold` BPEs, each with `half`. `w[b·radix + a]` is the coefficient at a·(b·N/r + q·s), for group q. */
INLINE Sums folded_sums(const lanes *x, const Term *w, int64_t turn, lanes half, Shape s)
{
    Term t[4];
    w += turn * (s.dit ? s.radix : s.fold);
    UNROLLED for (int c = 0; c < s.fold; c++) {
        t[c] = s.dit && !c ? unmultiplied(x[0], half, FRACTION) : times(x[c], w[c]);
        if (!s.dit)
            t[c].re += half, t[c].im += half;
    }
    for (int64_t m = s.fold; m < s.radix; m += s.fold) {
        w += s.dit ? s.fold : s.radix;
        UNROLLED for (int c = 0; c < s.fold; c++) {
            const Term next = times(x[m + c], w[c]);
            t[c].re += next.re, t[c].im += next.im;
            settle(t[c].re);
            settle(t[c].im);
        }
    }
    Sums sums = {0};
    UNROLLED for (int c = 0; c < s.fold; c++)
        sums.re[c] = t[c].re, sums.im[c] = t[c].im;
    if (!s.dit)
        return sums;
    UNROLLED for (int c = 0; c < s.fold / 2; c++)
        plus_and_minus(&sums, 2 * c, t[c], t[c + s.fold / 2]);
    return s.fold == 4 ? add_pairs(&sums) : sums;
}

/* A butterfly's inputs, which lie `step` words apart, in the order for `folded_sums`. If `split`, one piece of each. */
INLINE void take_inputs(const word *in, int64_t step, lanes *to, bool split, bool high, Shape s)
{
    const int64_t turns = s.radix / s.fold;
    for (int64_t i = 0; i < turns; i++) {
        lanes x[4];
        UNROLLED for (int c = 0; c < s.fold; c++) {
            x[c] = load(in + (s.dit ? i * s.fold + c : i + c * turns) * step);
            if (split)
                x[c] = (lanes)(high ? (parts)x[c] >> LOW_BITS : (parts)x[c] & ((1 << LOW_BITS) - 1));
        }
        add_words(x, s.dit ? 1 : s.fold);
        UNROLLED for (int c = 0; c < s.fold; c++)
            to[i * s.fold + c] = x[c];
    }
}

/* Its outputs lie `out_step` words apart, from word `at` on. If they are QUEUED, they take the places from `queued` on. */
INLINE void any_butterfly(Pass *pass, const Term *w, const word *in, int64_t in_step, int64_t at, int64_t out_step,
                          Queue *queue, int64_t queued, Shape s)
{
    const int64_t turns = s.radix / s.fold;
    const bool split = PRECISION == 16 && s.ending == QUEUED && pass->split;
    for (int piece = 0; piece <= split; piece++) {
        const lanes half = piece ? splat(0) : pass->half;
        lanes x[MAX_RADIX];
        if (s.ending == QUEUED) /* else the compiler loads everything once for both pieces, only to spill it */
            __asm__ volatile("" : "+r"(w), "+r"(in), "+r"(in_step));
        Term *to = queue->pieces[piece] + queued;
        take_inputs(in, in_step, x, split, piece, s);
        for (int64_t turn = 0; turn < turns; turn++) {
            const Sums sums = folded_sums(x, w, turn, half, s);
            UNROLLED for (int c = 0; c < s.fold; c++) {
                const int64_t l = s.dit ? turn + c * turns : turn * s.fold + c;
                const Term sum = {sums.re[c], sums.im[c]};
                if (s.ending == QUEUED)
                    to[l] = sum;
                else
                    end_sum(pass, sum, sum, at + l * out_step, s.ending, false);
            }
        }
    }
    for (int64_t l = 0; s.ending == QUEUED && l < s.radix; l++)
        queue->places[queued + l] = at + l * out_step;
}

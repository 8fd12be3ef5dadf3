/* The radix-4 DIT butterfly on vectors, and its rounding.
 *
 * Since w(e + N/4) = -j·w(e) exactly, three complex multiplies and some adds give the sums of four BPEs, bit for bit.
 */
#pragma once

typedef struct {
    lanes re[4], im[4];
} Sums;

/* For each of inputs 1 to 3, the pairs whose dot products with it are the real and the imaginary part. */
typedef struct {
    lanes re[3], im[3];
} Twiddles;

INLINE const word *twiddle_table(const Program *p, const Stage *stage)
{
    return (const word *)p->twiddles + stage->twiddles * TWIDDLE_ROW;
}

/* Those of word k in every lane, or of W words from k on. */
INLINE Twiddles twiddles_at(const word *table, uint64_t k, bool shared)
{
    const word *row = table + k / TWIDDLE_LANES * TWIDDLE_ROW + k % TWIDDLE_LANES;
    Twiddles w;
    UNROLLED for (int m = 0; m < 3; m++, row += 2 * TWIDDLE_LANES) {
        w.re[m] = shared ? splat(row[0]) : load(row);
        w.im[m] = shared ? splat(row[TWIDDLE_LANES]) : load(row + TWIDDLE_LANES);
    }
    return w;
}

INLINE Sums add_tree(const Sums *t)
{
    const lanes a_re = t->re[0] + t->re[2], a_im = t->im[0] + t->im[2];
    const lanes b_re = t->re[0] - t->re[2], b_im = t->im[0] - t->im[2];
    const lanes c_re = t->re[1] + t->re[3], c_im = t->im[1] + t->im[3];
    const lanes d_re = t->re[1] - t->re[3], d_im = t->im[1] - t->im[3];
    return (Sums){{a_re + c_re, b_re + d_im, a_re - c_re, b_re - d_im},
                  {a_im + c_im, b_im - d_re, a_im - c_im, b_im + d_re}};
}

/* Every sum includes `half`, ready to be rounded. */
INLINE Sums butterfly(const lanes x[4], const Twiddles *w, lanes half)
{
    Sums terms = {{add_re(half, x[0], FRACTION)}, {add_im(half, x[0], FRACTION)}};
    UNROLLED for (int m = 1; m < 4; m++) {
#if PRECISION == 16
        terms.re[m] = dot(x[m], w->re[m - 1]), terms.im[m] = dot(x[m], w->im[m - 1]);
#else /* the low halves of the two pairs are the coefficient's two parts */
        terms.re[m] = multiply_low(x[m], w->re[m - 1]) - multiply_low(down(x[m]), w->im[m - 1]);
        terms.im[m] = multiply_low(x[m], w->im[m - 1]) + multiply_low(down(x[m]), w->re[m - 1]);
#endif
    }
    return add_tree(&terms);
}

/* The same for a plain stage, of radix 2 or 4. Its sums have one bit of fraction, so full scale fits. */
INLINE Sums plain_butterfly(const lanes x[4], int radix, lanes half)
{
    Sums terms = {{add_re(half, x[0], 1)}, {add_im(half, x[0], 1)}};
    UNROLLED for (int m = 1; m < radix; m++)
        terms.re[m] = add_re(splat(0), x[m], 1), terms.im[m] = add_im(splat(0), x[m], 1);
    if (radix == 4)
        return add_tree(&terms);
    return (Sums){{terms.re[0] + terms.re[1], terms.re[0] - terms.re[1]},
                  {terms.im[0] + terms.im[1], terms.im[0] - terms.im[1]}};
}

typedef struct {
    lanes shift, half, by;
    lanes keep; /* every bit but the result's last, in the lanes that round ties to even */
} Rounding;

INLINE Rounding rounding(lanes shift, lanes even)
{
    lanes last_bit = (lanes)((ulanes)splat(1) << (ulanes)shift);
    return (Rounding){shift, (lanes)((ulanes)last_bit >> 1), shifter(shift), ~(last_bit & even)};
}

/* How much care a loop takes, as a constant. */
typedef enum {
    HALF_UP,
    TIES,  /* to even, in the lanes that `keep` says */
    STEEP, /* that, with a shift too long for `pack`, which happens just under the limit */
} Care;

INLINE bool is_steep(const four_words *shift)
{
    const word *each = (const word *)shift;
    return (each[0] > PRECISION) | (each[1] > PRECISION) | (each[2] > PRECISION) | (each[3] > PRECISION);
}

/* A tie, with its half added, has no bit set under the last one. So subtracting one flips the last one. */
INLINE lanes round_word(const Sums *sums, int l, const Rounding *r, Care care)
{
    lanes re = sums->re[l], im = sums->im[l];
    if (care != HALF_UP)
        re &= (re - 1) | r->keep, im &= (im - 1) | r->keep;
    return care == STEEP ? ((re >> r->shift) & LOW_HALF) | up(im >> r->shift) : pack(re, im, r->shift, r->by);
}

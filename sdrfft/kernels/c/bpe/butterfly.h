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

/* The second level of the adder tree. The first gives terms 0 + 2, 0 - 2, 1 + 3 and 1 - 3. */
INLINE Sums add_pairs(const Sums *t)
{
    return (Sums){{t->re[0] + t->re[2], t->re[1] + t->im[3], t->re[0] - t->re[2], t->re[1] - t->im[3]},
                  {t->im[0] + t->im[2], t->im[1] - t->re[3], t->im[0] - t->im[2], t->im[1] + t->re[3]}};
}

typedef struct {
    lanes re, im;
} Term;

INLINE void plus_and_minus(Sums *t, int at, Term a, Term b)
{
    t->re[at] = a.re + b.re, t->im[at] = a.im + b.im, t->re[at + 1] = a.re - b.re, t->im[at + 1] = a.im - b.im;
}

INLINE Term unmultiplied(lanes x, lanes half, int bits) { return (Term){add_re(half, x, bits), add_im(half, x, bits)}; }

/* `w` is a coefficient as in `Twiddles`. */
INLINE Term times(lanes x, Term w)
{
#if PRECISION == 16
    return (Term){dot(x, w.re), dot(x, w.im)};
#else /* the low halves of the two pairs are the coefficient's two parts */
    return (Term){multiply_low(x, w.re) - multiply_low(down(x), w.im),
                  multiply_low(x, w.im) + multiply_low(down(x), w.re)};
#endif
}

INLINE Term product(const lanes x[4], const Twiddles *w, int m) { return times(x[m], (Term){w->re[m - 1], w->im[m - 1]}); }

/* Every sum includes `half`, ready to be rounded. */
INLINE Sums butterfly(const lanes x[4], const Twiddles *w, lanes half)
{
    Sums t;
    UNROLLED for (int m = 0; m < 2; m++) {
        const Term a = m ? product(x, w, 1) : unmultiplied(x[0], half, FRACTION);
#ifdef FUSED_DOT /* multiplying twice then takes fewer operations than adding */
        UNROLLED for (int minus = 0; minus < 2; minus++) {
            const lanes b = minus ? subtract_parts(splat(0), x[m + 2]) : x[m + 2];
            t.re[2 * m + minus] = dot_add(a.re, b, w->re[m + 1]), t.im[2 * m + minus] = dot_add(a.im, b, w->im[m + 1]);
        }
#else
        plus_and_minus(&t, 2 * m, a, product(x, w, m + 2));
#endif
    }
    return add_pairs(&t);
}

/* The same for a plain stage, of radix 2 or 4. Its sums have one bit of fraction, so full scale fits. */
INLINE Sums plain_butterfly(const lanes x[4], int radix, lanes half)
{
    Sums t = {0};
    UNROLLED for (int m = 0; m < radix / 2; m++) plus_and_minus(&t, 2 * m, unmultiplied(x[m], m ? splat(0) : half, 1),
                                                                unmultiplied(x[m + radix / 2], splat(0), 1));
    UNROLLED for (int l = 0; l < radix; l++) {
        settle(t.re[l]);
        settle(t.im[l]);
    }
    return radix == 4 ? add_pairs(&t) : t;
}

/* A plain butterfly of radix 1, 2 or 4 at the working width, in place, for inputs that leave it room. */
INLINE void add_words(lanes *x, int radix)
{
    if (radix == 1)
        return;
    const lanes a = add_parts(x[0], x[radix / 2]), b = subtract_parts(x[0], x[radix / 2]);
    if (radix == 4) {
        const lanes c = add_parts(x[1], x[3]), d = times_minus_j(subtract_parts(x[1], x[3]));
        x[0] = add_parts(a, c), x[1] = add_parts(b, d), x[2] = subtract_parts(a, c), x[3] = subtract_parts(b, d);
    } else {
        x[0] = a, x[1] = b;
    }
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

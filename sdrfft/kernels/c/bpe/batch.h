/* W frames at once, with one in each lane. Every plan is then the same loops, with no shuffles but those at each end. */
#pragma once

/* How many of the frames that are left should go in lanes next, or 0. A few are quicker one at a time. */
INLINE int64_t in_lanes(const Program *p, int64_t branch, int64_t left)
{
    return !p->batch || !p->has_general[branch] || 3 * left < W ? 0 : left < W ? left : W;
}

/* The program's `batch` holds the frames, and after them this, with twice their room. */
INLINE word *lanes_spare(const Program *p, int64_t size) { return (word *)p->batch + (size + 9) * W; }

/* Scales and windows `count` frames, into the program's `batch`. The last also fills the lanes that are left. */
static void to_lanes(const Program *p, Entered frames[W], int64_t count, int64_t size)
{
    word *to = p->batch;
    for (int64_t n = count; n < W; n++)
        frames[n] = frames[count - 1];
    int64_t k = 0;
    for (; k + W <= size; k += W) {
        lanes v[W];
        UNROLLED for (int n = 0; n < W; n++)
            v[n] = entered_lanes(frames[n], k, frames[0].window, frames[n].away);
        transpose(v);
        UNROLLED for (int i = 0; i < W; i++)
            store(to + (k + i) * W, v[i]);
    }
    for (; k < size; k++)
        for (int64_t n = 0; n < W; n++)
            to[k * W + n] = PAIR(entered_part(frames[n], 2 * k), entered_part(frames[n], 2 * k + 1));
}

/* The reverse, to frames that lie `step` words apart. */
static void from_lanes(const Program *p, word *to, int64_t step, int64_t count, int64_t size)
{
    const word *from = p->batch;
    int64_t k = 0;
    for (; k + W <= size; k += W) {
        lanes v[W];
        UNROLLED for (int i = 0; i < W; i++)
            v[i] = load(from + (k + i) * W);
        transpose(v);
        UNROLLED for (int n = 0; n < W; n++)
            if (n < count)
                store(to + n * step + k, v[n]);
    }
    for (; k < size; k++)
        for (int64_t n = 0; n < count; n++)
            memcpy(to + n * step + k, from + k * W + n, sizeof(word));
}

/* Its input's vectors lie `step` words apart. `out` may be `in`. `spare` has room for twice the branch. */
static void transform_lanes(const Program *p, const Branch *b, const word *in, int64_t step, void *out, Block block,
                            word *spare)
{
    word *beyond = spare + (b->size + 9) * W;
    if (!b->children)
        return general_partial(p, b, in, step, out, block, spare, beyond);
    Scale each[W * b->children], scales[W];
    for (int64_t j = 0; j < b->children; j++) {
        transform_lanes(p, p->branches + child_of(p, b, j), in + j * step, step * b->children,
                        spare + j * (b->size / b->children) * W, (Block){W, .scales = scales}, beyond);
        for (int i = 0; i < W; i++)
            each[i * b->children + j] = scales[i];
    }
    general_join(p, last_stage(p, b), spare, each, out, block, spare);
}

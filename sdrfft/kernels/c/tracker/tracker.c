#include "tracker.h"

#include <math.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

enum { GAP = 3, SETTLED = 8, FALLEN = 2, STEPS = 64 };
#define JUMP_DB 10.0
#define SPUR_DB 25.0
#define SILENT_DB -190.0f
#define STEP_DB 16.0f
#define LIFT_WEIGHT (1.0 / 16)
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

/* One spectrum, and scratch space for it. */
typedef struct {
    const float *power;
    int64_t first_sample;
    double time;
    float *excess, *own;
    uint8_t *lit, *free; /* 0 or 1 for each bin */
    Track **fitting;
} Row;

static int64_t share(int64_t bins, int64_t hang) { return (bins + MAX(hang, 4) - 1) / MAX(hang, 4); }

static int64_t width(const Track *t) { return t->reach_high - t->reach_low; }

static bool covers(int64_t low, int64_t high, const Track *t)
{
    return 2 * (MIN(high, t->reach_high) - MAX(low, t->reach_low)) >= width(t);
}

static double mismatch(const Track *t, const Track *segment)
{
    int64_t shared = MIN(t->reach_high, segment->high) - MAX(t->reach_low, segment->low);
    int64_t both = MAX(t->reach_high, segment->high) - MIN(t->reach_low, segment->low);
    return 20.0 * (both - shared) / both + fabs(t->level_db - segment->level_db);
}

static int64_t gap(const Track *a, const Track *b)
{
    return MAX(a->reach_low, b->reach_low) - MIN(a->reach_high, b->reach_high);
}

static bool is_near(const Tracker *k, const Track *a, const Track *b)
{
    const int64_t wider = MAX(a->high - a->low, b->high - b->low);
    return MAX(a->low, b->low) - MIN(a->high, b->high) <= MAX(wider, MAX(SETTLED, k->bins / 64));
}

static void merge(Track *t, const Track *other)
{
    if (other->first < t->first)
        t->first = other->first, t->first_sample = other->first_sample, t->time = other->time;
    if (other->last > t->last)
        t->last = other->last, t->end_sample = other->end_sample;
    if (other->peak_db > t->peak_db)
        t->peak_bin = other->peak_bin, t->peak_db = other->peak_db, t->snr_db = other->snr_db;
    t->low = MIN(t->low, other->low), t->high = MAX(t->high, other->high);
    t->reach_low = MIN(t->reach_low, other->reach_low), t->reach_high = MAX(t->reach_high, other->reach_high);
    t->lit_low = MIN(t->lit_low, other->lit_low), t->lit_high = MAX(t->lit_high, other->lit_high);
    t->widest = MAX(MAX(t->widest, other->widest), t->lit_high - t->lit_low);
    t->level_db = MAX(t->level_db, other->level_db);
}

static void absorb(const Tracker *k, Track *whole, Track part)
{
    if (!is_near(k, &part, whole))
        part.low = whole->low, part.high = whole->high;
    part.reach_low = whole->reach_low, part.reach_high = whole->reach_high;
    part.lit_low = whole->lit_low, part.lit_high = whole->lit_high;
    part.widest = whole->widest, part.level_db = whole->level_db;
    merge(whole, &part);
}

/* The others keep their order. */
static Track take_out(const Tracker *k, Track *t)
{
    Track taken = *t;
    memmove(t, t + 1, (k->open + --k->state->open - t) * sizeof *t);
    return taken;
}

static bool is_part(const Tracker *k, const Track *part, const Track *whole)
{
    const double weaker = whole->peak_db - part->peak_db;
    if (weaker < 0 || part->first < whole->first - 1 || part->last > whole->last + 1)
        return false;
    const bool same_start = part->first <= whole->first + 1, same_end = part->last >= whole->last - 1;
    const bool seen_start = whole->first > k->state->born, seen_end = whole->last < k->state->index - 1;
    const int64_t covered = part->high - part->low;
    return (same_start && same_end && (seen_start || seen_end) && (weaker >= SPUR_DB || is_near(k, part, whole))) ||
           (weaker >= SPUR_DB && ((same_start && seen_start) || (same_end && seen_end)) && is_near(k, part, whole)) ||
           (part->low >= whole->reach_low && part->high <= whole->reach_high) ||
           (weaker >= JUMP_DB && MAX((weaker >= SPUR_DB ? 4 : 8) * gap(part, whole), width(part)) <= width(whole)) ||
           (4 * llabs(part->low + part->high - 1 - 2 * whole->peak_bin) <= covered && covered < k->bins / 2);
}

/* Sets `t` to the first open track for which `test` holds, or to NULL. */
#define FIND(k, t, test) \
    do { \
        for (t = (k)->open; t < (k)->open + (k)->state->open && !(test);) \
            t++; \
        t = t < (k)->open + (k)->state->open ? t : NULL; \
    } while (0)

static void expire(const Tracker *k, int64_t before)
{
    for (Track *t;;) {
        FIND(k, t, t->last < before);
        if (!t)
            return;
        Track track = take_out(k, t);
        for (;;) {
            FIND(k, t, t->last <= track.last + 1 && is_part(k, t, &track));
            if (!t)
                break;
            absorb(k, &track, take_out(k, t));
        }
        FIND(k, t, is_part(k, &track, t));
        if (t)
            absorb(k, t, track);
        else
            k->done[k->state->done++] = track;
    }
}

/* The first of the highest values, or -1 where all are minus infinity. Eight maxima at once hide their latency. */
static int64_t highest(const float *values, int64_t low, int64_t high)
{
    typedef float Floats __attribute__((vector_size(16), aligned(4)));
    float top = -INFINITY;
    int64_t bin = low;
    if (high - low >= 16) {
        Floats tops[2] = {*(const Floats *)(values + low), *(const Floats *)(values + low + 4)};
        for (; bin + 8 <= high; bin += 8)
            for (int half = 0; half < 2; half++) {
                const Floats next = *(const Floats *)(values + bin + 4 * half);
                const __typeof__(next > next) more = next > tops[half];
                tops[half] = (Floats)((more & (__typeof__(more))next) | (~more & (__typeof__(more))tops[half]));
            }
        for (int lane = 0; lane < 8; lane++)
            top = MAX(tops[lane / 4][lane % 4], top);
    }
    for (; bin < high; bin++)
        top = MAX(values[bin], top);
    for (bin = low; bin < high && values[bin] != top;)
        bin++;
    return top > -INFINITY && bin < high ? bin : -1;
}

static bool link_segment(const Tracker *k, const Row *row, int64_t low, int64_t high)
{
    TrackerState *s = k->state;
    const int64_t end_sample = row->first_sample + s->span;
    int64_t peak = highest(row->own, low, high), count = 0;
    const double top = peak < 0 ? -INFINITY : row->power[peak];
    bool hidden = false, masked = false;
    for (Track *t = k->open; t < k->open + s->open; t++) {
        if (MAX(low, t->reach_low) - MIN(high, t->reach_high) >= GAP + width(t) / 16)
            continue;
        const bool settled = s->index - t->first >= (t->first <= s->born ? 1 : MAX(SETTLED, s->hang));
        if (!settled || (high - low <= 3 * t->widest + 2 * GAP && top <= t->peak_db + JUMP_DB))
            row->fitting[count++] = t;
        else if (covers(low, high, t) && t->last == s->index - 1) {
            t->last = s->index, t->end_sample = end_sample, hidden = true;
            if ((uint64_t)t->peak_bin < (uint64_t)k->bins && row->power[t->peak_bin] <= t->peak_db + JUMP_DB / 2)
                for (int64_t bin = MAX(t->reach_low, low); bin < MIN(t->reach_high, high); bin++)
                    if (row->own[bin] <= (float)(t->peak_db + JUMP_DB))
                        row->own[bin] = -INFINITY, masked = true;
        }
    }
    if ((peak = masked ? highest(row->own, low, high) : peak) < 0)
        return hidden;
    const double level = row->power[peak];
    int64_t own_low = low, own_high = high;
    while (own_low < peak && row->own[own_low] == -INFINITY)
        own_low++;
    while (own_high - 1 > peak && row->own[own_high - 1] == -INFINITY)
        own_high--;
    const Track segment = {s->index, s->index, row->first_sample, end_sample, row->time, own_low, own_high, low, high,
                           low, high, high - low, peak, level, row->excess[peak], level};
    bool strong = row->excess[peak] > (float)s->open_db;
    for (int64_t bin = low; !strong && bin < high; bin++)
        strong = row->own[bin] > -INFINITY && row->excess[bin] > (float)s->open_db;
    if (!count) {
        if (strong)
            k->open[s->open++] = segment;
        return strong || hidden;
    }
    Track *owner = row->fitting[0];
    for (int64_t n = 1; n < count; n++)
        if (mismatch(row->fitting[n], &segment) < mismatch(owner, &segment))
            owner = row->fitting[n];
    if (level < owner->peak_db - (strong ? SPUR_DB : JUMP_DB) && 6 * (high - low) < width(owner)) {
        owner->reach_low = MIN(owner->reach_low, low), owner->reach_high = MAX(owner->reach_high, high);
        return true;
    }
    if (owner->last < s->index) {
        owner->reach_low += share(owner->lit_low - owner->reach_low, s->hang);
        owner->reach_high -= share(owner->reach_high - owner->lit_high, s->hang);
        owner->lit_low = low, owner->lit_high = high, owner->level_db = level;
    }
    merge(owner, &segment);
    int64_t merged = 0;
    for (int64_t n = 0; n < count; n++) {
        Track *t = row->fitting[n];
        if (t != owner && covers(low, high, t) && t->peak_db <= owner->peak_db + JUMP_DB)
            merge(owner, row->fitting[merged++] = t);
    }
    while (merged)
        take_out(k, row->fitting[--merged]);
    return true;
}

static void gather(const Tracker *k)
{
    const TrackerState *s = k->state;
    const int64_t old = MAX(s->born, s->index - SETTLED);
    for (bool joined = true; joined;) {
        joined = false;
        for (Track *t = k->open; t < k->open + s->open; t++)
            for (Track *other = k->open; t->first > old && other < k->open + s->open; other++) {
                if (other == t || other->first <= old || llabs(other->first - t->first) > 1 ||
                    gap(t, other) > MAX(SETTLED, MAX(width(t), width(other)) / (s->bias_db > 1 ? 2 : 8)))
                    continue;
                merge(t, other);
                joined = true;
                take_out(k, other);
                t -= t > other--;
            }
    }
}

static void learn(const Tracker *k, const Row *row, int32_t bins, int32_t below)
{
    TrackerState *s = k->state;
    Track *young;
    FIND(k, young, young->last == s->index && young->first > s->born);
    const bool fell = below > MAX(bins / 4, SETTLED);
    s->fallen = fell && !young ? s->fallen + 1 : 0;
    if (fell)
        return;
    int32_t *restrict steps = k->learnt, *restrict counts = k->learnt + k->bins;
    const float *restrict excess = row->excess, bias = s->bias_db;
    const uint8_t *restrict free = row->free;
    int64_t total = 0, count = 0;
    for (int64_t start = 0, end; (end = MIN(start + (1 << 16), k->bins)) > start; start = end) {
        int32_t part_total = 0, part_count = 0; /* which so few bins cannot overflow */
        for (int64_t bin = start; bin < end; bin++) {
            const float level = excess[bin] + bias, raised = MAX(level, -STEP_DB);
            const int32_t step = (int32_t)(MIN(raised, STEP_DB) * STEPS) & -(int32_t)free[bin];
            steps[bin] += step, counts[bin] += free[bin];
            part_total += step, part_count += free[bin];
        }
        total += part_total, count += part_count;
    }
    s->blind = 2 * count > bins ? 0 : s->blind + 1;
    if (!s->blind)
        s->lift_db += (double)total / (count * STEPS) * LIFT_WEIGHT;
}

static void take_row(const Tracker *k, const Row *row)
{
    const int64_t bins = k->bins;
    const float lift = k->state->lift_db, hold = k->state->hold_db, fall = -k->state->open_db;
    const float *restrict power = row->power, *restrict floor_db = k->floor_db;
    float *restrict excess = row->excess, *restrict own = row->own;
    uint8_t *restrict lit = row->lit, *restrict free = row->free;
    int32_t heard = 0, known = 0, below = 0;
    for (int64_t bin = 0; bin < bins; bin++) {
        const float level = power[bin], above = level - floor_db[bin] - lift;
        excess[bin] = above, lit[bin] = above > hold, own[bin] = above > hold ? level : -INFINITY;
        free[bin] = above == above, known += above == above;
        heard |= level > SILENT_DB, below += above < fall;
    }
    if (!heard)
        return;
    const uint8_t *end = lit + bins;
    for (const uint8_t *next = memchr(lit, 1, bins); next;) {
        const uint8_t *low = next, *high;
        do {
            high = memchr(next, 0, end - next) ?: end;
            next = memchr(high, 1, end - high);
        } while (next && next - high <= GAP);
        if (link_segment(k, row, low - lit, high - lit))
            memset(free + (low - lit), 0, high - low);
    }
    gather(k);
    learn(k, row, known, below);
}

int64_t follow_tracks(const Tracker *k, int64_t count, const float *power_db, const int64_t *first_sample,
                      const double *time)
{
    TrackerState *s = k->state;
    Row row = {.fitting = malloc(k->capacity * sizeof(Track *) + k->bins * (2 * sizeof(float) + 2))};
    if (!row.fitting)
        return -1;
    row.excess = (float *)(row.fitting + k->capacity), row.own = row.excess + k->bins;
    row.lit = (uint8_t *)(row.own + k->bins), row.free = row.lit + k->bins;
    if (!count)
        expire(k, s->index);
    int64_t n = 0;
    for (; n < count && s->fallen < FALLEN && s->open + s->done + k->bins / (GAP + 2) + 1 <= k->capacity; n++) {
        row.power = power_db + n * k->bins, row.first_sample = first_sample[n], row.time = time[n];
        take_row(k, &row);
        s->index++;
        expire(k, s->index - 1 - s->hang);
    }
    free(row.fitting);
    return n;
}

/* The zoom's entry point, for `module.c`. Its signature is in `_native.pyi`. */
#pragma once

#include "../buffers.h"
#include "cascade.h"

/* Whether the filters are as a call leaves them, so that no word can land outside a plane or the output. */
static bool at_rest(const Filter *filters, int64_t halvings)
{
    for (const Filter *f = filters; f < filters + halvings; f++)
        if (f->taps < 1 || f->taps > MAX_HALF_BAND || f->held < 0 || f->held > 4 * f->taps - 2)
            return false;
    return !filters[halvings].held;
}

static PyObject *downconvert(PyObject *module, PyObject *args)
{
    int wide;
    long long bits, low, high, offset, place;
    PyObject *samples, *filters, *starts, *within, *faults, *out;
    if (!PyArg_ParseTuple(args, "p(OLLL)OOOLOLO", &wide, &samples, &bits, &low, &high, &filters, &starts, &within,
                          &offset, &faults, &place, &out))
        return NULL;
    Buffers b = {0};
    Conversion c = {{.full_scale_bits = bits, .low_rail = low, .high_rail = high}, .offset = offset, .place = place};
    int64_t stages = ANY_COUNT, blocks = ANY_COUNT, rows = ANY_COUNT, room = ANY_COUNT, made = 0;
    take_samples(&b, samples, 0, &c.samples);
    c.count = b.failed ? 0 : b.views[0].shape[0];
    c.filters = take(&b, filters, "filters", WRITE, RECORDS(Filter), 1, &stages);
    c.starts = take(&b, starts, "starts", READ, DOUBLES, 2, &blocks);
    c.within = take(&b, within, "within", READ, DOUBLES, 4, &(int64_t){MIXER_BLOCK + 4});
    c.faults = take(&b, faults, "faults", WRITE, INTEGERS(8), 2, &rows);
    c.out = take(&b, out, "out", WRITE, DOUBLES, 2, &room);
    c.halvings = stages - 1;
    if (b.failed || c.halvings < 0 || c.halvings > MAX_HALVINGS || !at_rest(c.filters, c.halvings))
        refuse(&b, "filters", "are out of range");
    else if (bits < 0 || bits > 31 || offset < 0 || offset >= MIXER_BLOCK || place < 0 || place > INT64_MAX / 2)
        refuse(&b, "a number", "is out of range");
    else if (offset + c.count > blocks * MIXER_BLOCK || (place + c.count) >> c.halvings >= rows ||
             c.count >> c.halvings >= room)
        refuse(&b, "a buffer", "has the wrong length");
    int64_t (*unit)(const Conversion *) = zoom_portable;
#if defined(__x86_64__) && !defined(WITHOUT_AVX2)
    if (wide && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        unit = zoom_avx2;
#endif
    if (!b.failed) {
        Py_BEGIN_ALLOW_THREADS made = unit(&c);
        Py_END_ALLOW_THREADS
    }
    Py_XDECREF(release(&b));
    return b.failed ? NULL : PyLong_FromLongLong(made);
}

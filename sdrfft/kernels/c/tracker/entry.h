/* The tracker's entry point, for `module.c`. */
#pragma once

#include "../buffers.h"
#include "tracker.h"

static PyObject *follow(PyObject *module, PyObject *args)
{
    PyObject *state, *floor_db, *learnt, *tracks, *done, *power_object, *first_object, *time_object;
    if (!PyArg_ParseTuple(args, "OOOOOOOO", &state, &floor_db, &learnt, &tracks, &done, &power_object, &first_object,
                          &time_object))
        return NULL;
    Buffers b = {0};
    Tracker k = {.bins = ANY_COUNT, .capacity = ANY_COUNT};
    int64_t count = ANY_COUNT, taken = 0;
    k.state = take(&b, state, "state", WRITE, RECORDS(TrackerState), 1, &(int64_t){1});
    k.floor_db = take(&b, floor_db, "floor_db", READ, FLOATS, 1, &k.bins);
    if (k.bins < 1)
        refuse(&b, "floor_db", "is empty");
    k.learnt = take(&b, learnt, "learnt", WRITE, INTEGERS(4), 2, &k.bins);
    k.open = take(&b, tracks, "tracks", WRITE, RECORDS(Track), 1, &k.capacity);
    k.done = take(&b, done, "done", WRITE, RECORDS(Track), 1, &k.capacity);
    const float *power_db = take(&b, power_object, "power_db", READ, FLOATS, k.bins, &count);
    const int64_t *first_sample = take(&b, first_object, "first_sample", READ, INTEGERS(8), 1, &count);
    const double *time = take(&b, time_object, "time", READ, DOUBLES, 1, &count);
    if (!b.failed && (k.state->open < 0 || k.state->done < 0 || k.state->open > k.capacity - k.state->done))
        refuse(&b, "state", "counts more tracks than there are");
    if (!b.failed) {
        Py_BEGIN_ALLOW_THREADS taken = follow_tracks(&k, count, power_db, first_sample, time);
        Py_END_ALLOW_THREADS
    }
    PyObject *none = release(&b);
    Py_XDECREF(none);
    return !none ? NULL : taken < 0 ? PyErr_NoMemory() : PyLong_FromLongLong(taken);
}

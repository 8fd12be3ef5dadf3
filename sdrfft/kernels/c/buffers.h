/* Python buffers, checked for type, length and alignment before any kernel sees them. */
#pragma once

#include <Python.h>
#include <string.h>

#include "records.h"

typedef struct {
    const char *formats; /* the struct codes allowed; "T" is any record */
    Py_ssize_t item_size, alignment;
} Element;

#define INTEGERS(bytes) ((Element){"hilq", bytes, bytes})
#define RECORDS(type) ((Element){"T", sizeof(type), _Alignof(type)})
#define FLOATS ((Element){"f", 4, 4})
#define DOUBLES ((Element){"d", 8, 8})

enum { MAX_BUFFERS = 8, ANY_COUNT = -1, READ = 0, WRITE = PyBUF_WRITABLE };

/* Once one buffer has failed, the rest are not taken: a caller takes them all, and then looks at `failed`. */
typedef struct {
    Py_buffer views[MAX_BUFFERS];
    int held;
    bool failed;
} Buffers;

static void refuse(Buffers *buffers, const char *name, const char *fault)
{
    if (!buffers->failed)
        PyErr_Format(PyExc_ValueError, "%s %s", name, fault);
    buffers->failed = true;
}

static Py_buffer *take_view(Buffers *buffers, PyObject *object, int access)
{
    Py_buffer *view = buffers->views + buffers->held;
    if (buffers->failed || PyObject_GetBuffer(object, view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT | access) < 0) {
        buffers->failed = true;
        return NULL;
    }
    buffers->held++;
    return view;
}

static bool holds(const Py_buffer *view, Element element)
{
    const char *format = view->format ? view->format + strspn(view->format, "@=<") : "B";
    return *format && strchr(element.formats, *format) && view->itemsize == element.item_size &&
           (!view->len || (uintptr_t)view->buf % element.alignment == 0);
}

/* A buffer of exactly `*count` groups of `group` elements. ANY_COUNT is replaced by the count found. */
static void *take(Buffers *buffers, PyObject *object, const char *name, int access, Element element, int64_t group,
                  int64_t *count)
{
    Py_buffer *view = take_view(buffers, object, access);
    if (!view)
        return NULL;
    if (!holds(view, element))
        refuse(buffers, name, "has the wrong type or alignment");
    if (*count == ANY_COUNT)
        *count = view->len / element.item_size / group;
    if (view->len % (element.item_size * group) || view->len / element.item_size / group != *count)
        refuse(buffers, name, "has the wrong length");
    return view->buf;
}

/* Samples of any type, at least `needed` of them. */
static void take_samples(Buffers *buffers, PyObject *object, int64_t needed, Samples *samples)
{
    static const Element types[] = {[U8] = {"B", 1, 1},   [I8] = {"b", 1, 1},  [I16] = {"h", 2, 2},
                                    [I32] = {"il", 4, 4}, [F32] = {"f", 4, 4}, [F64] = {"d", 8, 8}};
    Py_buffer *view = take_view(buffers, object, READ);
    if (!view)
        return;
    for (samples->type = U8; samples->type < F64 && !holds(view, types[samples->type]);)
        samples->type++;
    if (!holds(view, types[samples->type]) || view->ndim != 2 || view->shape[1] < 1 || view->shape[1] > 2)
        refuse(buffers, "samples", "has the wrong type, shape or alignment");
    else if (view->shape[0] < needed)
        refuse(buffers, "samples", "has the wrong length");
    else
        samples->data = view->buf, samples->components = view->shape[1],
        samples->stride = view->shape[1] * view->itemsize;
}

/* Returns what the entry point should: NULL if a buffer failed, else None. */
static PyObject *release(Buffers *buffers)
{
    while (buffers->held)
        PyBuffer_Release(buffers->views + --buffers->held);
    return buffers->failed ? NULL : Py_NewRef(Py_None);
}

/* Likewise, with a number in place of None. */
static PyObject *release_with(Buffers *buffers, long value)
{
    Py_XDECREF(release(buffers));
    return buffers->failed ? NULL : PyLong_FromLong(value);
}

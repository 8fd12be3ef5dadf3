/* The entry points: check the buffers, release the GIL, call a unit. Their signatures are in `_native.pyi`. */
#define PY_SSIZE_T_CLEAN
#include "buffers.h"

#include <math.h>

#include "program.h"
#include "tracker/entry.h"
#include "zoom/module.h"

#define CAPSULE "sdrfft.program"

typedef struct {
    Program *program;
    Buffers memories;
    bool busy; /* its scratch space serves one call at a time */
} Handle;

static void free_handle(Handle *handle)
{
    free_program(handle->program);
    Py_XDECREF(release(&handle->memories));
    PyMem_Free(handle);
}

static void free_capsule(PyObject *capsule) { free_handle(PyCapsule_GetPointer(capsule, CAPSULE)); }

static int to_handle(PyObject *object, Handle **handle)
{
    return (*handle = PyCapsule_GetPointer(object, CAPSULE)) != NULL;
}

/* Runs a statement without the GIL, unless a buffer failed or another thread has the program. */
#define COMPUTE(buffers, handle, statement) \
    do { \
        if ((handle)->busy) \
            refuse(buffers, "the program", "is in use by another thread"); \
        if (!(buffers)->failed) { \
            (handle)->busy = true; \
            Py_BEGIN_ALLOW_THREADS statement; \
            Py_END_ALLOW_THREADS(handle)->busy = false; \
            if (((buffers)->failed = (handle)->program->out_of_memory)) \
                PyErr_NoMemory(); \
            (handle)->program->out_of_memory = false; \
        } \
    } while (0)

static Element parts_of(const Unit *unit) { return INTEGERS(part_bytes(unit)); }

static PyObject *units(PyObject *module, PyObject *unused)
{
    const Unit *usable[MAX_UNITS];
    int count = usable_units(usable);
    PyObject *list = PyList_New(count);
    for (int i = 0; list && i < count; i++) {
        PyObject *entry = Py_BuildValue("sii", usable[i]->name, usable[i]->precision, usable[i]->lanes);
        if (!entry || PyList_SetItem(list, i, entry) < 0)
            Py_CLEAR(list);
    }
    return list;
}

static PyObject *compile(PyObject *module, PyObject *args)
{
    int index;
    PyObject *stages, *branches, *children, *job, *memory, *twiddles, *window, *weights;
    if (!PyArg_ParseTuple(args, "iOOOOOOOO", &index, &stages, &branches, &children, &job, &memory, &twiddles, &window,
                          &weights))
        return NULL;
    const Unit *usable[MAX_UNITS];
    if (index < 0 || index >= usable_units(usable))
        return PyErr_Format(PyExc_ValueError, "this CPU has no unit %d", index);
    Handle *handle = PyMem_Calloc(1, sizeof *handle);
    if (!handle)
        return PyErr_NoMemory();
    Buffers *b = &handle->memories;
    Description d = {.stage_count = ANY_COUNT, .branch_count = ANY_COUNT, .child_count = ANY_COUNT,
                     .memory_words = ANY_COUNT, .twiddle_words = ANY_COUNT, .window_words = ANY_COUNT,
                     .weight_count = ANY_COUNT};
    const Element parts = parts_of(usable[index]), words = {parts.formats, parts.item_size, 2 * parts.item_size};
    d.stages = take(b, stages, "stages", READ, RECORDS(Stage), 1, &d.stage_count);
    d.branches = take(b, branches, "branches", READ, RECORDS(Branch), 1, &d.branch_count);
    d.children = take(b, children, "children", READ, INTEGERS(8), 1, &d.child_count);
    const Job *settings = take(b, job, "job", READ, RECORDS(Job), 1, &(int64_t){1});
    d.memory = take(b, memory, "memory", READ, parts, 2, &d.memory_words);
    d.twiddles = take(b, twiddles, "twiddles", READ, words, 2, &d.twiddle_words);
    const int window_parts = usable[index]->precision == 24 ? 1 : 2;
    d.window = window == Py_None ? NULL : take(b, window, "window", READ, parts, window_parts, &d.window_words);
    d.weights = weights == Py_None ? NULL : take(b, weights, "weights", READ, DOUBLES, 1, &d.weight_count);
    PyObject *capsule = NULL;
    if (!b->failed) {
        const char *fault;
        d.job = *settings;
        if ((handle->program = make_program(usable[index], &d, &fault)))
            capsule = PyCapsule_New(handle, CAPSULE, free_capsule);
        else if (fault)
            PyErr_SetString(PyExc_ValueError, fault);
        else
            PyErr_NoMemory();
    }
    if (!capsule)
        free_handle(handle);
    return capsule;
}

/* `transform`, or with the partials' scales `join`. */
static PyObject *transform(PyObject *module, PyObject *args)
{
    Handle *handle;
    long long index;
    PyObject *words_object, *each_object, *out_object, *scales_object;
    if (!PyArg_ParseTuple(args, "O&LOOOO", to_handle, &handle, &index, &words_object, &each_object, &out_object,
                          &scales_object))
        return NULL;
    Program *p = handle->program;
    const bool joins = each_object != Py_None;
    if (index < 0 || index >= p->branch_count || (joins && !p->branches[index].children))
        return PyErr_Format(PyExc_ValueError, "the plan has no such branch");
    const Branch *branch = p->branches + index;
    const Element in_parts = parts_of(p->unit), out_parts = last_stage(p, branch)->limit ? in_parts : INTEGERS(8);
    const int64_t count = 2 * branch->size;
    Buffers b = {0};
    int64_t frames = ANY_COUNT;
    const char *words = take(&b, words_object, "words", READ, in_parts, count, &frames);
    const Scale *each = joins ? take(&b, each_object, "each", READ, RECORDS(Scale), branch->children, &frames) : NULL;
    char *out = take(&b, out_object, "out", WRITE, out_parts, count, &frames);
    Scale *scales = take(&b, scales_object, "scales", WRITE, RECORDS(Scale), 1, &frames);
    COMPUTE(&b, handle, p->unit->transform(p, index, frames, words, each, out, scales));
    return release(&b);
}

/* Returns how many values saturated, or None if the samples are not all finite. */
static PyObject *dft(PyObject *module, PyObject *args)
{
    Handle *handle;
    Dft d = {.frames = ANY_COUNT};
    PyObject *pairs, *mantissa, *exponent, *saturated;
    if (!PyArg_ParseTuple(args, "O&OpppOOO", to_handle, &handle, &pairs, &d.whole, &d.scale_up, &d.inverse, &mantissa,
                          &exponent, &saturated))
        return NULL;
    Program *p = handle->program;
    Buffers b = {0};
    Samples s = {0};
    d.mantissa = take(&b, mantissa, "mantissa", WRITE, INTEGERS(8), 2 * p->size, &d.frames);
    d.exponent = take(&b, exponent, "exponent", WRITE, INTEGERS(8), 1, &d.frames);
    d.saturated = take(&b, saturated, "saturated", WRITE, INTEGERS(8), 1, &d.frames);
    take_samples(&b, pairs, d.frames * p->size, &s);
    if (s.components != 2 || (s.type != I16 && s.type < F32))
        refuse(&b, "samples", "must be pairs of int16, float32 or float64");
    const int64_t most = p->batch && p->has_general[p->branch_count - 1] ? RUN : p->side_by_side;
    d.at_once = d.frames < most ? d.frames : most;
    if (!b.failed && (b.failed = !(d.words = PyMem_Malloc(d.at_once * p->size * 2 * part_bytes(p->unit)))))
        PyErr_NoMemory();
    bool finite = false;
    COMPUTE(&b, handle, finite = p->unit->dft(p, s, &d));
    PyMem_Free(d.words);
    long long total = 0;
    for (int64_t n = 0; finite && n < d.frames; n++)
        total += d.saturated[n];
    PyObject *none = release(&b);
    if (!none || !finite)
        return none;
    Py_DECREF(none);
    return PyLong_FromLongLong(total);
}

/* The tuples that describe samples, a workspace and rows of output. */

typedef struct {
    int64_t frames, transforms, rows; /* that the runs reach to, hold, and reach to */
} Extent;

static Rows take_runs(Buffers *b, PyObject *array, const Program *p, Extent *extent)
{
    Rows rows = {.count = ANY_COUNT};
    rows.runs = take(b, array, "runs", READ, INTEGERS(8), 3, &rows.count);
    *extent = (Extent){0};
    for (int64_t i = 0; !b->failed && i < rows.count; i++) {
        const Run *run = rows.runs + i;
        if ((uint64_t)(run->first | run->row) > INT64_MAX / MAX_SIZE / 2 || run->frames < 1 || run->frames > RUN) {
            refuse(b, "runs", "has one that is out of range");
            break;
        }
        extent->frames = run->first + run->frames > extent->frames ? run->first + run->frames : extent->frames;
        extent->rows = run->row >= extent->rows ? run->row + 1 : extent->rows;
        extent->transforms += transforms_in(p, run);
    }
    return rows;
}

static Samples take_frames(Buffers *b, PyObject *tuple, const Program *p, int64_t frames)
{
    PyObject *array;
    long long bits = 0, low = 0, high = 0;
    Samples samples = {0};
    b->failed = b->failed || !PyArg_ParseTuple(tuple, "OLLL", &array, &bits, &low, &high);
    if (!b->failed)
        take_samples(b, array, frames ? p->length + (frames - 1) * p->job.hop : 0, &samples);
    if (samples.components * p->job.frames_a_transform > 2)
        refuse(b, "samples", "must be real");
    samples.full_scale_bits = bits & 63, samples.low_rail = low, samples.high_rail = high;
    return samples;
}

static Workspace take_workspace(Buffers *b, PyObject *tuple, const Program *p, int access, int64_t j, int64_t *frames)
{
    PyObject *words, *scales, *heads;
    Workspace work = {0};
    if (j < 0 || j >= root_of(p)->children)
        refuse(b, "the plan", "has no such partial DFT");
    if ((b->failed = b->failed || !PyArg_ParseTuple(tuple, "OOO", &words, &scales, &heads)))
        return work;
    work.words = take(b, words, "words", access, parts_of(p->unit), 2 * p->size, frames);
    work.scales = take(b, scales, "scales", access, RECORDS(Scale), root_of(p)->children, frames);
    work.heads = take(b, heads, "heads", access, RECORDS(Head), 1, frames);
    return work;
}

static Rows take_rows(Buffers *b, PyObject *tuple, const Program *p, Extent *extent)
{
    PyObject *runs, *power, *tallies;
    double offset_db;
    int64_t count = ANY_COUNT;
    *extent = (Extent){0};
    if ((b->failed = !PyArg_ParseTuple(tuple, "OdOO", &runs, &offset_db, &power, &tallies)))
        return (Rows){0};
    Rows rows = take_runs(b, runs, p, extent);
    rows.offset_db = offset_db;
    rows.power = take(b, power, "power", WRITE, isnan(offset_db) ? DOUBLES : FLOATS, p->size, &count);
    rows.tallies = take(b, tallies, "tallies", WRITE, RECORDS(Tally), 1, &count);
    if (count < extent->rows)
        refuse(b, "power", "has too few rows");
    return rows;
}

#define TUPLE(name) &PyTuple_Type, &name

static PyObject *measure(PyObject *module, PyObject *args)
{
    Handle *handle;
    PyObject *samples_tuple, *rows_tuple;
    if (!PyArg_ParseTuple(args, "O&O!O!", to_handle, &handle, TUPLE(samples_tuple), TUPLE(rows_tuple)))
        return NULL;
    Program *p = handle->program;
    Buffers b = {0};
    Extent extent;
    Rows rows = take_rows(&b, rows_tuple, p, &extent);
    Samples samples = take_frames(&b, samples_tuple, p, extent.frames);
    COMPUTE(&b, handle, p->unit->measure(p, samples, rows));
    return release(&b);
}

static PyObject *select_sources(PyObject *module, PyObject *args)
{
    Handle *handle;
    PyObject *samples_tuple, *runs, *work_tuple;
    if (!PyArg_ParseTuple(args, "O&O!OO!", to_handle, &handle, TUPLE(samples_tuple), &runs, TUPLE(work_tuple)))
        return NULL;
    Program *p = handle->program;
    Buffers b = {0};
    Extent extent;
    Rows rows = take_runs(&b, runs, p, &extent);
    Workspace work = take_workspace(&b, work_tuple, p, WRITE, 0, &extent.transforms);
    Samples samples = take_frames(&b, samples_tuple, p, extent.frames);
    COMPUTE(&b, handle, p->unit->select(p, samples, rows, work));
    return release(&b);
}

static PyObject *partial(PyObject *module, PyObject *args)
{
    Handle *handle;
    long long j;
    PyObject *work_tuple;
    if (!PyArg_ParseTuple(args, "O&LO!", to_handle, &handle, &j, TUPLE(work_tuple)))
        return NULL;
    Program *p = handle->program;
    Buffers b = {0};
    int64_t frames = ANY_COUNT;
    Workspace work = take_workspace(&b, work_tuple, p, WRITE, j, &frames);
    COMPUTE(&b, handle, p->unit->partial(p, j, frames, work));
    return release(&b);
}

static PyObject *combine(PyObject *module, PyObject *args)
{
    Handle *handle;
    PyObject *work_tuple, *rows_tuple;
    if (!PyArg_ParseTuple(args, "O&O!O!", to_handle, &handle, TUPLE(work_tuple), TUPLE(rows_tuple)))
        return NULL;
    Buffers b = {0};
    Program *p = handle->program;
    Extent extent;
    Rows rows = take_rows(&b, rows_tuple, p, &extent);
    Workspace work = take_workspace(&b, work_tuple, p, READ, 0, &extent.transforms);
    COMPUTE(&b, handle, p->unit->combine(p, work, rows));
    return release(&b);
}

static PyObject *decibels(PyObject *module, PyObject *args)
{
    Handle *handle;
    double offset_db;
    PyObject *total_object, *out_object;
    if (!PyArg_ParseTuple(args, "O&OdO", to_handle, &handle, &total_object, &offset_db, &out_object))
        return NULL;
    Program *p = handle->program;
    Buffers b = {0};
    int64_t rows = ANY_COUNT;
    const double *total = take(&b, total_object, "total", READ, DOUBLES, p->size, &rows);
    float *out = take(&b, out_object, "out", WRITE, FLOATS, p->size, &rows);
    COMPUTE(&b, handle, for (int64_t n = 0; n < rows; n++)
                            p->unit->decibels(p, total + n * p->size, offset_db, out + n * p->size));
    return release(&b);
}

static PyObject *smooth(PyObject *module, PyObject *args)
{
    int index;
    double weight;
    PyObject *levels_object, *mean_object;
    if (!PyArg_ParseTuple(args, "iOOd", &index, &levels_object, &mean_object, &weight))
        return NULL;
    const Unit *usable[MAX_UNITS];
    if (index < 0 || index >= usable_units(usable) || !usable[index]->smooth)
        return PyErr_Format(PyExc_ValueError, "this CPU has no unit %d that smooths", index);
    Buffers b = {0};
    int64_t bins = ANY_COUNT, rows = ANY_COUNT;
    double *mean = take(&b, mean_object, "mean", WRITE, DOUBLES, 1, &bins);
    float *levels = take(&b, levels_object, "levels", WRITE, FLOATS, bins > 0 ? bins : 1, &rows);
    if (!b.failed) {
        Py_BEGIN_ALLOW_THREADS usable[index]->smooth(levels, rows, bins, mean, weight);
        Py_END_ALLOW_THREADS
    }
    return release(&b);
}

#include "team/entry.h"

static PyMethodDef methods[] = {
    {"units", units, METH_NOARGS, NULL},
    {"compile", compile, METH_VARARGS, NULL},
    {"transform", transform, METH_VARARGS, NULL},
    {"dft", dft, METH_VARARGS, NULL},
    {"measure", measure, METH_VARARGS, NULL},
    {"select", select_sources, METH_VARARGS, NULL},
    {"partial", partial, METH_VARARGS, NULL},
    {"combine", combine, METH_VARARGS, NULL},
    {"decibels", decibels, METH_VARARGS, NULL},
    {"smooth", smooth, METH_VARARGS, NULL},
    {"follow", follow, METH_VARARGS, NULL},
    {"downconvert", downconvert, METH_VARARGS, NULL},
    {"barrier", barrier, METH_O, NULL},
    {"measure_share", measure_share, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_native", .m_methods = methods};

PyMODINIT_FUNC PyInit__native(void) { return PyModuleDef_Init(&definition); }

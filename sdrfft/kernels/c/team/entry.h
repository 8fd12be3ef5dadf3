/* The entry points of a team's member, for `module.c`, whose helpers they use. */
#pragma once

#include "team.h"

static Team take_team(Buffers *b, PyObject *tuple)
{
    PyObject *counters;
    long long rank, serial;
    Team team = {.size = ANY_COUNT};
    if ((b->failed = b->failed || !PyArg_ParseTuple(tuple, "OLLpi", &counters, &rank, &serial, &team.spins, &team.leader)))
        return team;
    team.counters = take(b, counters, "counters", WRITE, INTEGERS(8), sizeof(Counter) / 8, &team.size);
    team.size--, team.rank = rank, team.serial = serial;
    if (rank < 0 || rank >= team.size)
        refuse(b, "the team", "has no such member");
    return team;
}

static PyObject *barrier(PyObject *module, PyObject *tuple)
{
    Buffers b = {0};
    bool passed = false;
    const Team team = take_team(&b, tuple);
    if (!b.failed) {
        Py_BEGIN_ALLOW_THREADS team_step(&team);
        passed = team_wait(&team, 0);
        Py_END_ALLOW_THREADS
    }
    return release_with(&b, passed);
}

static PyObject *measure_share(PyObject *module, PyObject *args)
{
    Handle *handle;
    PyObject *samples_tuple, *rows_tuple, *team_tuple, *turns, *ring;
    if (!PyArg_ParseTuple(args, "O&O!O!(O!OO)", to_handle, &handle, TUPLE(samples_tuple), TUPLE(rows_tuple),
                          TUPLE(team_tuple), &turns, &ring))
        return NULL;
    Program *p = handle->program;
    Buffers b = {0};
    Extent extent;
    Rows rows = take_rows(&b, rows_tuple, p, &extent);
    Samples samples = take_frames(&b, samples_tuple, p, extent.frames);
    Share share = {take_team(&b, team_tuple), .turn_count = ANY_COUNT, .ring_bytes = ANY_COUNT};
    share.turns = take(&b, turns, "turns", READ, INTEGERS(8), 2, &share.turn_count);
    share.ring = take(&b, ring, "ring", WRITE, (Element){"B", 1, 64}, 1, &share.ring_bytes);
    bool sound = !b.failed && share.turn_count && root_of(p)->children;
    for (int64_t i = 0; sound && i < share.turn_count; i++)
        sound = 0 <= share.turns[i][0] && share.turns[i][0] <= share.turns[i][1] && share.turns[i][1] <= root_of(p)->children;
    if (!sound)
        refuse(&b, "the plan", "has no such partial DFT");
    Shared end = UNSUITED;
    if (p->unit->measure_share)
        COMPUTE(&b, handle, end = p->unit->measure_share(p, samples, rows, &share));
    return release_with(&b, end);
}

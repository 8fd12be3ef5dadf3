/* Runs a kernel with no Python, for CPUs that are only emulated.
 *
 * With no argument it lists the units that this CPU runs. With a unit's name and precision it reads sections from
 * standard input, each a length and its bytes: the eight arrays of a job's description, int16 samples and runs; then a
 * description with no job, and frames of words. It writes the runs' plain power and tallies, then the frames'
 * transforms and scales.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "program.h"

static void *section(int64_t *count, size_t item_size)
{
    int64_t bytes;
    void *data;
    if (!fread(&bytes, 8, 1, stdin) || !(data = malloc(bytes + 1)) || fread(data, 1, bytes, stdin) != (size_t)bytes)
        exit(2);
    *count = bytes / item_size;
    return bytes ? data : NULL;
}

static Program *read_program(const Unit *unit)
{
    const size_t word = 2 * part_bytes(unit);
    int64_t count;
    Description d;
    d.stages = section(&d.stage_count, sizeof(Stage));
    d.branches = section(&d.branch_count, sizeof(Branch));
    d.children = section(&d.child_count, sizeof(int64_t));
    d.job = *(Job *)section(&count, sizeof(Job));
    d.memory = section(&d.memory_words, word);
    d.twiddles = section(&d.twiddle_words, word);
    d.window = section(&d.window_words, unit->precision == 24 ? word / 2 : word);
    d.weights = section(&d.weight_count, sizeof(double));
    const char *fault;
    Program *p = make_program(unit, &d, &fault);
    if (!p)
        exit(3);
    return p;
}

int main(int argc, char **argv)
{
    const Unit *units[MAX_UNITS], *unit = NULL;
    for (int i = 0, count = usable_units(units); i < count; i++)
        if (argc < 3)
            printf("%s_%d\n", units[i]->name, units[i]->precision);
        else if (!strcmp(units[i]->name, argv[1]) && units[i]->precision == atoi(argv[2]))
            unit = units[i];
    if (!unit)
        return argc > 1;
    int64_t count, frames;
    Program *p = read_program(unit);
    Samples samples = {section(&count, 4), I16, 2, 4, 15, -32768, 32767};
    Rows rows = {section(&count, sizeof(Run)), .offset_db = NAN};
    rows.count = count, rows.power = malloc(count * p->size * sizeof(double)), rows.tallies = malloc(count * sizeof(Tally));
    unit->measure(p, samples, rows);
    fwrite(rows.power, sizeof(double), count * p->size, stdout);
    fwrite(rows.tallies, sizeof(Tally), count, stdout);

    p = read_program(unit);
    const char *words = section(&frames, 2 * part_bytes(unit) * p->size);
    int64_t *out = malloc(frames * 2 * p->size * sizeof(int64_t) + 1);
    Scale *scales = malloc(frames * sizeof(Scale) + 1);
    unit->transform(p, p->branch_count - 1, frames, words, NULL, out, scales);
    fwrite(out, sizeof(int64_t), frames * 2 * p->size, stdout);
    fwrite(scales, sizeof(Scale), frames, stdout);
    return 0;
}

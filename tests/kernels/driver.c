/* Runs a kernel with no Python, for CPUs that are only emulated.
 *
 * With no argument it lists the units that this CPU runs. With a unit's name and precision it reads sections from
 * standard input, each a length and its bytes: the seven arrays of a description, int16 samples, and frames of words.
 * It writes the job's plain power and tally, then each frame's transform and scale.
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
    const size_t word = unit->precision / 4;
    int64_t count, frames;
    Description d;
    d.stages = section(&d.stage_count, sizeof(Stage));
    d.branches = section(&d.branch_count, sizeof(Branch));
    d.children = section(&d.child_count, sizeof(int64_t));
    d.job = *(Job *)section(&count, sizeof(Job));
    d.memory = section(&d.memory_words, word);
    d.twiddles = section(&d.twiddle_words, word);
    d.window = section(&d.window_words, word);
    const char *fault;
    Program *p = make_program(unit, &d, &fault);
    if (!p)
        return 3;

    Samples samples = {section(&count, 4), I16, 2, 4, 15, -32768, 32767};
    double *power = malloc(p->size * sizeof(double));
    Tally tally;
    measure_rows(p, NULL, samples, (Rows){count / p->size, count / p->size, NAN, power, &tally});
    fwrite(power, sizeof(double), p->size, stdout);
    fwrite(&tally, sizeof tally, 1, stdout);

    const char *words = section(&frames, word * p->size);
    int64_t *out = malloc(2 * p->size * sizeof(int64_t));
    for (int64_t n = 0; n < frames; n++) {
        Scale scale;
        unit->transform(p, p->branch_count - 1, words + n * word * p->size, out, &scale);
        fwrite(out, sizeof(int64_t), 2 * p->size, stdout);
        fwrite(&scale, sizeof scale, 1, stdout);
    }
    return 0;
}

/* Vector types, for an instruction set that has said how many floats W a vector holds. */
#pragma once

#include "../words.h"

typedef float floats __attribute__((vector_size(4 * W)));
typedef int32_t ints __attribute__((vector_size(4 * W)));
typedef uint32_t uints __attribute__((vector_size(4 * W)));
typedef float quad __attribute__((vector_size(16)));

/* W complex words. Each part is an integer, which a float holds exactly. */
typedef struct {
    floats re, im;
} Cell;

/* An instruction set defines what it does better than plain C, under these names. `lanes.h` supplies the rest.
 *
 *   fused(x, w, sum)          x·w + sum, rounded once
 *   keep_in_register(x)       stops a value that is used twice from being loaded twice
 *   larger, smaller(a, b)     of unsigned lanes
 *   widen_8, widen_16(from)   W unsigned bytes or 16-bit words from memory, a lane each
 *   lift_bytes(from)          2W bytes from memory, each as the high half of 16 bits
 *   squares(x)                the sum of the squares of the two signed halves of each lane
 *   join_quads(q)             W / 4 vectors of four, end to end
 */

/* Any little-endian CPU: four lanes, in whatever the compiler makes of plain C. It needs no fused multiply-add. */
#define W 4
#include "vectors.h"

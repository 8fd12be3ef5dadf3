/* Any little-endian CPU: four lanes, in whatever the compiler makes of plain C. */
#define W 4
#include "vectors.h"

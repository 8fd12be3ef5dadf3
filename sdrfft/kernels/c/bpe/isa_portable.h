/* Any little-endian CPU: four lanes, in whatever the compiler makes of plain C. */
#define W 4
#define FEW_LOOPS /* copies of the general loop for particular radices would only slow the build */
#include "vectors.h"

/* NEON on AArch64. */
#include <arm_neon.h>

#define W 4
#include "vectors.h"

#define fused(x, w, sum) ((floats)vfmaq_f32((float32x4_t)(sum), (float32x4_t)(x), (float32x4_t)(w)))
#define larger(a, b) ((uints)vmaxq_u32((uint32x4_t)(a), (uint32x4_t)(b)))
#define smaller(a, b) ((uints)vminq_u32((uint32x4_t)(a), (uint32x4_t)(b)))

/* NEON on AArch64. At 32 bits a vector is two registers. */
#include <arm_neon.h>

#define W 4
#include "vectors.h"

#if PRECISION == 16
#define S16(x) ((int16x8_t)(x))
#define dot(x, w) ((lanes)vpaddq_s32(vmull_s16(vget_low_s16(S16(x)), vget_low_s16(S16(w))), vmull_high_s16(S16(x), S16(w))))
#define magnitude(x) ((lanes)vabsq_s16(S16(x)))
#define larger(a, b) ((lanes)vmaxq_u16((uint16x8_t)(a), (uint16x8_t)(b)))
#define swap_parts(x) ((lanes)vrev32q_s16(S16(x)))
#define scale_parts(x, t) ((lanes)vqrdmulhq_s16(S16(x), S16(t)))
#define add_scaled(a, b, s) ((reals)vfmaq_f32((float32x4_t)(a), (float32x4_t)(b), (float32x4_t)(s)))
#define shifter(shift) (-(shift))
#define pack(re, im, by) \
    ((lanes)vtrn1q_s16(S16(vshlq_s32((int32x4_t)(re), (int32x4_t)(by))), S16(vshlq_s32((int32x4_t)(im), (int32x4_t)(by)))))
#else
#define LOW_PARTS(x, half) vmovn_s64((int64x2_t){(x)[2 * half], (x)[2 * half + 1]})
#define multiply_low multiply_low
INLINE lanes multiply_low(lanes a, lanes b)
{
    int64x2_t first = vmull_s32(LOW_PARTS(a, 0), LOW_PARTS(b, 0)), second = vmull_s32(LOW_PARTS(a, 1), LOW_PARTS(b, 1));
    return (lanes){first[0], first[1], second[0], second[1]};
}
#endif

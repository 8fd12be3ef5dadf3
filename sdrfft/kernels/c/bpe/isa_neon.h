/* NEON on AArch64. At 32 bits a vector is two registers. */
#include <arm_neon.h>

#define W 4
#include "vectors.h"

#if PRECISION == 16
#define S16(x) ((int16x8_t)(x))
#define dot(x, w) \
    ((lanes)vpaddq_s32(vmull_s16(vget_low_s16(S16(x)), vget_low_s16(S16(w))), vmull_high_s16(S16(x), S16(w))))
#define magnitude(x) ((lanes)vabsq_s16(S16(x)))
#define larger(a, b) ((lanes)vmaxq_u16((uint16x8_t)(a), (uint16x8_t)(b)))
#define higher(a, b) ((lanes)vmaxq_s16(S16(a), S16(b)))
#define lower(a, b) ((lanes)vminq_s16(S16(a), S16(b)))
#define swap_parts(x) ((lanes)vrev32q_s16(S16(x)))
#define scale_parts(x, t) ((lanes)vqrdmulhq_s16(S16(x), S16(t)))
#define add_scaled(a, b, s) ((reals)vfmaq_f32((float32x4_t)(a), (float32x4_t)(b), (float32x4_t)(s)))
#define shifter(shift) (-(shift))
#define pack(re, im, shift, by) \
    ((lanes)vtrn1q_s16(S16(vshlq_s32((int32x4_t)(re), (int32x4_t)(by))), \
                       S16(vshlq_s32((int32x4_t)(im), (int32x4_t)(by)))))
#else
typedef union {
    lanes whole;
    int32x4_t half[2];
} Halves;

/* Defines an operation from what it does to one register of each operand. */
#define BY_HALVES(name, expression) \
    INLINE int32x4_t name##_half(int32x4_t a, int32x4_t b) { return (int32x4_t)(expression); } \
    INLINE lanes name(lanes first, lanes second) \
    { \
        const Halves a = {first}, b = {second}; \
        return (Halves){.half = {name##_half(a.half[0], b.half[0]), name##_half(a.half[1], b.half[1])}}.whole; \
    }

BY_HALVES(multiply_low, vmull_s32(vmovn_s64((int64x2_t)a), vmovn_s64((int64x2_t)b)))
BY_HALVES(larger, vmaxq_u32((uint32x4_t)a, (uint32x4_t)b))
BY_HALVES(higher, vmaxq_s32(a, b))
BY_HALVES(lower, vminq_s32(a, b))
BY_HALVES(scale_parts, vqrdmulhq_s32(a, b))
BY_HALVES(absolute, vabsq_s32(a))
#define multiply_low multiply_low
#define scale_parts scale_parts
#define magnitude(x) absolute(x, x)
#endif

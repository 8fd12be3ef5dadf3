/* In place of the compiler's header: AVX-512 as SIMDe emulates it on AVX2, so that any recent x86 can run those units. */
#ifndef IN_SIMDE
#define IN_SIMDE
#include_next <immintrin.h>
#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>

/* What SIMDe 0.7 lacks, or misnames. */
#undef _mm512_madd_epi16
#define _mm512_madd_epi16 simde_mm512_madd_epi16
#define VECTOR(type, bytes) type __attribute__((vector_size(bytes)))
#define WIDER(x, from, to) ((__m512i)__builtin_convertvector((VECTOR(from, sizeof(x)))(x), VECTOR(to, 64)))
#undef _mm512_cvtepu8_epi16
#undef _mm512_cvtepu8_epi32
#undef _mm512_cvtepu16_epi32
#define _mm512_cvtepu8_epi16(x) WIDER(x, uint8_t, uint16_t)
#define _mm512_cvtepu8_epi32(x) WIDER(x, uint8_t, uint32_t)
#define _mm512_cvtepu16_epi32(x) WIDER(x, uint16_t, uint32_t)

#ifdef EMULATE_VNNI
#define __AVX512VNNI__ 1
#endif
#define __asm__(...) /* hints for the register allocator, which has no such registers here */
#else
#include_next <immintrin.h>
#endif

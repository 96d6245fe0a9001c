/* The loops for NEON on aarch64. loops.c says what each operation does. */
#include "loops.h"

#ifdef EAD_HAS_NEON
#include <arm_neon.h>
#include <string.h>

#define LANES 4
#define TARGET
#define UNROLLED _Pragma("GCC unroll 4")
#define INLINE static inline __attribute__((always_inline))

typedef float32x4_t Floats;

INLINE Floats load(const float *values)
{
    return vld1q_f32(values);
}

INLINE void store(float *values, Floats vector)
{
    vst1q_f32(values, vector);
}

INLINE Floats splat(float value)
{
    return vdupq_n_f32(value);
}

INLINE Floats lesser(Floats first, Floats second)
{
    return vminnmq_f32(first, second);
}

INLINE Floats greater(Floats first, Floats second)
{
    return vmaxnmq_f32(first, second);
}

INLINE float total(Floats vector)
{
    return vaddvq_f32(vector);
}

INLINE Floats ones_outside(Floats vector, Floats low, Floats high)
{
    const uint32x4_t outside = vorrq_u32(vcleq_f32(vector, low), vcgeq_f32(vector, high));
    return vreinterpretq_f32_u32(vandq_u32(outside, vreinterpretq_u32_f32(splat(1))));
}

INLINE void round_into(int8_t out[LANES], Floats vector)
{
    const int16x4_t halves = vmovn_s32(vcvtnq_s32_f32(vector));
    const int8x8_t bytes = vmovn_s16(vcombine_s16(halves, halves));
    memcpy(out, &bytes, LANES);
}

INLINE void transpose(Floats tile[LANES])
{
    const float32x4x2_t even = vzipq_f32(tile[0], tile[2]), odd = vzipq_f32(tile[1], tile[3]);
    for (int half = 0; half < 2; half++) {
        tile[2 * half] = vzip1q_f32(even.val[half], odd.val[half]);
        tile[2 * half + 1] = vzip2q_f32(even.val[half], odd.val[half]);
    }
}

#include "loops_rows.h"

#include "loops_fourier.h"

const EadLoops ead_neon_loops = ALL_LOOPS;
#endif

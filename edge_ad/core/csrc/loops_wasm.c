/* The loops for WebAssembly's SIMD. loops.c says what each operation does. */
#include "loops.h"

#ifdef EAD_HAS_WASM
#include <string.h>
#include <wasm_simd128.h>

#define LANES 4
#define TARGET
#define UNROLLED _Pragma("GCC unroll 4")
#define INLINE static inline __attribute__((always_inline))

typedef float Floats __attribute__((vector_size(16)));

INLINE Floats load(const float *values)
{
    return (Floats)wasm_v128_load(values);
}

INLINE void store(float *values, Floats vector)
{
    wasm_v128_store(values, (v128_t)vector);
}

INLINE Floats splat(float value)
{
    return (Floats)wasm_f32x4_splat(value);
}

INLINE Floats lesser(Floats first, Floats second)
{
    return (Floats)wasm_f32x4_pmin((v128_t)second, (v128_t)first);
}

INLINE Floats greater(Floats first, Floats second)
{
    return (Floats)wasm_f32x4_pmax((v128_t)second, (v128_t)first);
}

INLINE float total(Floats vector)
{
    return (vector[0] + vector[2]) + (vector[1] + vector[3]);
}

INLINE Floats ones_outside(Floats vector, Floats low, Floats high)
{
    return (Floats)wasm_v128_and((v128_t)((vector <= low) | (vector >= high)), (v128_t)splat(1));
}

INLINE void round_into(int8_t out[LANES], Floats vector)
{
    const v128_t bits = (v128_t)(vector + 0x1.8p23F);
    const v128_t bytes = wasm_i8x16_swizzle(bits, wasm_i32x4_splat(0x0C080400));
    memcpy(out, &bytes, LANES);
}

INLINE void transpose(Floats tile[LANES])
{
    for (int round = 0; round < 2; round++) {
        const Floats a = tile[0], b = tile[1], c = tile[2], d = tile[3];
        tile[0] = __builtin_shufflevector(a, c, 0, 4, 1, 5);
        tile[1] = __builtin_shufflevector(a, c, 2, 6, 3, 7);
        tile[2] = __builtin_shufflevector(b, d, 0, 4, 1, 5);
        tile[3] = __builtin_shufflevector(b, d, 2, 6, 3, 7);
    }
}

#include "loops_rows.h"

#include "loops_fourier.h"

const EadLoops ead_wasm_loops = ALL_LOOPS;
#endif

/* The loops in plain C, where a vector is one float, and the choice among the tables. */
#include "loops.h"

#include <string.h>

#define LANES 1
#define TARGET
#define UNROLLED
#ifdef __GNUC__
#define INLINE static inline __attribute__((always_inline))
#else
#define INLINE static inline
#endif

typedef float Floats;

INLINE Floats load(const float *values)
{
    return *values;
}

INLINE void store(float *values, Floats vector)
{
    *values = vector;
}

INLINE Floats splat(float value)
{
    return value;
}

/* These two give the second if the first is NaN. */
INLINE Floats lesser(Floats first, Floats second)
{
    return first < second ? first : second;
}

INLINE Floats greater(Floats first, Floats second)
{
    return first > second ? first : second;
}

/* The sum of the lanes. */
INLINE float total(Floats vector)
{
    return vector;
}

/* 1 in each lane that is `low` or less, or `high` or more; else 0. */
INLINE Floats ones_outside(Floats vector, Floats low, Floats high)
{
    return (float)(vector <= low || vector >= high);
}

/* Ties go to the even number. */
INLINE void round_into(int8_t out[LANES], Floats vector)
{
    vector += 0x1.8p23F; /* this leaves the whole number in the lowest bits */
    uint32_t bits = 0;
    memcpy(&bits, &vector, sizeof bits);
    *out = (int8_t)bits;
}

INLINE void transpose(const Floats tile[LANES])
{
    (void)tile;
}

#include "loops_rows.h"

#include "loops_fourier.h"

static const EadLoops portable_loops = ALL_LOOPS;

const EadLoops *ead_loops(EadPath path)
{
#ifdef EAD_HAS_AVX2
    if (path == EAD_AVX2)
        return &ead_avx2_loops;
#endif
#ifdef EAD_HAS_NEON
    if (path == EAD_NEON)
        return &ead_neon_loops;
#endif
#ifdef EAD_HAS_WASM
    if (path == EAD_WASM)
        return &ead_wasm_loops;
#endif
    (void)path;
    return &portable_loops;
}

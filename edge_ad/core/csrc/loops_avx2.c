/* The loops for AVX2. loops.c says what each operation does. */
#include "loops.h"

#ifdef EAD_HAS_AVX2
#include <immintrin.h>

#define LANES 8
#define TARGET __attribute__((target("avx2,fma")))
#define UNROLLED _Pragma("GCC unroll 8")
#define INLINE TARGET static inline __attribute__((always_inline))

typedef float Floats __attribute__((vector_size(4 * LANES)));

INLINE Floats load(const float *values)
{
    return _mm256_loadu_ps(values);
}

INLINE void store(float *values, Floats vector)
{
    _mm256_storeu_ps(values, vector);
}

INLINE Floats splat(float value)
{
    return _mm256_set1_ps(value);
}

INLINE Floats lesser(Floats first, Floats second)
{
    return _mm256_min_ps(first, second);
}

INLINE Floats greater(Floats first, Floats second)
{
    return _mm256_max_ps(first, second);
}

INLINE float total(Floats vector)
{
    const __m128 four = _mm256_castps256_ps128(vector) + _mm256_extractf128_ps(vector, 1);
    const __m128 two = four + _mm_movehl_ps(four, four);
    return two[0] + two[1];
}

INLINE Floats ones_outside(Floats vector, Floats low, Floats high)
{
    const Floats below = _mm256_cmp_ps(vector, low, _CMP_LE_OQ);
    return _mm256_and_ps(_mm256_or_ps(below, _mm256_cmp_ps(vector, high, _CMP_GE_OQ)), splat(1));
}

INLINE void round_into(int8_t out[LANES], Floats vector)
{
    const __m256i words = _mm256_cvtps_epi32(vector);
    const __m128i halves =
        _mm_packs_epi32(_mm256_castsi256_si128(words), _mm256_extracti128_si256(words, 1));
    _mm_storeu_si64(out, _mm_packs_epi16(halves, halves));
}

INLINE void transpose(Floats tile[LANES])
{
    Floats pairs[LANES], fours[LANES];
    for (int i = 0; i < LANES; i += 2) {
        pairs[i] = _mm256_unpacklo_ps(tile[i], tile[i + 1]);
        pairs[i + 1] = _mm256_unpackhi_ps(tile[i], tile[i + 1]);
    }
    for (int i = 0; i < LANES; i += 2) {
        const int source = (i & 4) + (i >> 1 & 1);
        fours[i] = _mm256_shuffle_ps(pairs[source], pairs[source + 2], 0x44);
        fours[i + 1] = _mm256_shuffle_ps(pairs[source], pairs[source + 2], 0xEE);
    }
    for (int i = 0; i < LANES / 2; i++) {
        tile[i] = _mm256_permute2f128_ps(fours[i], fours[i + 4], 0x20);
        tile[i + 4] = _mm256_permute2f128_ps(fours[i], fours[i + 4], 0x31);
    }
}

#include "loops_rows.h"

#include "loops_fourier.h"

const EadLoops ead_avx2_loops = ALL_LOOPS;
#endif

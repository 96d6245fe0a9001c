/* Multiply-adds of 16-bit values into 32-bit sums, as fast as the CPU does them: with the core's
 * instructions, but on registers alone. network_speed.py times it. */
#include <stdint.h>

enum { N_ROUNDS = 100000, N_SUMS = 12 };

#ifdef __x86_64__
#include <immintrin.h>
#define TARGET __attribute__((target("avx2")))
#define KEEP(vector) __asm__ volatile("" : "+x"(vector))
#define MULTIPLY_ADD(sums, values) _mm256_add_epi32(sums, _mm256_madd_epi16(values, values))
typedef __m256i Sums, Values;
#elif defined(__aarch64__)
#include <arm_neon.h>
#define TARGET
#define KEEP(vector) __asm__ volatile("" : "+w"(vector))
#define MULTIPLY_ADD(sums, values) vmlal_s16(sums, values, values)
typedef int32x4_t Sums;
typedef int16x4_t Values;
#else
#define TARGET
#define KEEP(number) __asm__ volatile("" : "+r"(number))
#define MULTIPLY_ADD(sums, values) ((sums) + (values) * (values))
typedef int32_t Sums;
typedef int16_t Values;
#endif

/* Returns how many it did. */
TARGET int multiply_add(void)
{
    Sums sums[N_SUMS] = {0};
    Values values = {0};
    for (int round = 0; round < N_ROUNDS; round++) {
#pragma GCC unroll 12
        for (int i = 0; i < N_SUMS; i++) {
            KEEP(values);
            sums[i] = MULTIPLY_ADD(sums[i], values);
            KEEP(sums[i]);
        }
    }
    return N_ROUNDS * N_SUMS * (int)(sizeof values / sizeof(int16_t));
}

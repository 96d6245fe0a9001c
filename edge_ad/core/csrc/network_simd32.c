/* Convolutions with the 16-bit multiply-adds of 32-bit ARM, such as a Cortex-M4's.
 *
 * Memory is too short there for packed weights. So those of a few channels are widened on the
 * stack, and then serve every row.
 */
#include "network_steps.h"

#ifdef EAD_HAS_SIMD32
#include <arm_acle.h>
#include <string.h>

#include "network_tiles.h"

enum { WIDTH = 4, MOST_TAPS = 32 }; /* channels at a time, and the taps that the stack holds */

/* Two 16-bit values. */
typedef int32_t Pair;

SPECIALISED Pair load_pair(const int16_t *values)
{
    Pair pair = 0;
    memcpy(&pair, values, sizeof pair);
    return pair;
}

SPECIALISED Pair pair_of(int32_t first, int32_t second)
{
    __asm__("pkhbt %0, %0, %1, lsl #16" : "+r"(first) : "r"(second));
    return first;
}

/* Rounded to even, and saturated to 16 bits. */
SPECIALISED int32_t scaled(int32_t sum, float scale)
{
    float value = (float)sum * scale;
    __asm__("vcvtr.s32.f32 %0, %0" : "+t"(value));
    int32_t whole = 0;
    memcpy(&whole, &value, sizeof whole);
    __asm__("ssat %0, #16, %0" : "+r"(whole));
    return whole;
}

SPECIALISED void store_row(const int32_t *sums, const float *scales, Pair low, Pair high,
                           int16_t *target)
{
    foreach (i, WIDTH / 2) {
        Pair pair =
            pair_of(scaled(sums[2 * i], scales[2 * i]), scaled(sums[2 * i + 1], scales[2 * i + 1]));
        Pair spare = 0;
        __asm__("ssub16 %1, %0, %2\n sel %0, %0, %2\n ssub16 %1, %3, %0\n sel %0, %0, %3"
                : "+&r"(pair), "=&r"(spare)
                : "r"(low), "r"(high)
                : "cc");
        memcpy(target + 2 * i, &pair, sizeof pair);
    }
}

/* A tap's weights lie beside its offset in bytes, so that one pointer walks both. */
typedef struct {
    _Alignas(8) Pair weights[WIDTH][2];
    uint32_t offset;
} Tap;

/* Kept apart, and given little, since every register is needed. */
__attribute__((noinline)) static void convolve_channels(const EadStep *step, int16_t *arena,
                                                        int32_t channel, const Tap *taps)
{
    const Tap *const end = taps + step->filters.n_taps;
    const Pair low = pair_of(step->low, step->low), high = pair_of(step->high, step->high);
    const int32_t *biases = step->filters.biases + channel;
    const uint32_t *start = step->starts, *const last_start = start + step->n_rows;
    const int32_t n_channels = step->n_channels;
    float scales[WIDTH];
    foreach (i, WIDTH)
        scales[i] = step->filters.scales[channel + i];
    for (int16_t *target = arena + step->target + channel; start < last_start;
         start++, target += n_channels) {
        const char *row = (const char *)(arena + *start);
        int32_t sums[WIDTH];
        __asm__("" : "+r"(biases)); /* or the compiler keeps four addresses */
        foreach (i, WIDTH)
            sums[i] = biases[i];
        const Tap *tap = taps;
        do {
            const int16_t *quad = (const int16_t *)(row + tap->offset);
            __asm__("" : "+r"(quad));
            const Pair first = load_pair(quad), second = load_pair(quad + 2);
            foreach (i, WIDTH) {
                uint64_t both = 0;
                memcpy(&both, tap->weights[i], sizeof both);
                __asm__("" : "+r"(both)); /* which makes it one load */
                sums[i] = __smlad(second, (Pair)(both >> 32), __smlad(first, (Pair)both, sums[i]));
            }
        } while (++tap < end);
        store_row(sums, scales, low, high, target);
    }
}

static void convolve(const EadStep *step, int16_t *arena)
{
    const EadFilters *filters = &step->filters;
    if (filters->n_taps > MOST_TAPS || step->n_shifts > 1) {
        ead_portable_kernels.convolve.run(step, arena);
        return;
    }
    Tap taps[MOST_TAPS];
    for (int32_t channel = 0; channel < step->n_channels; channel += WIDTH) {
        for (int32_t tap = 0; tap < filters->n_taps; tap++) {
            const int8_t *quads = filters->weights + (tap * step->n_channels + channel) * EAD_QUAD;
            foreach (i, 2 * WIDTH)
                taps[tap].weights[i / 2][i % 2] = pair_of(quads[2 * i], quads[2 * i + 1]);
            taps[tap].offset = filters->taps[tap] * sizeof *arena;
        }
        convolve_channels(step, arena, channel, taps);
    }
}

static void depthwise_channels(const EadStep *step, int16_t *arena, int32_t channel)
{
    Pair weights[USUAL_TAPS][WIDTH / 2];
    float scales[WIDTH];
    for (int32_t tap = 0; tap < USUAL_TAPS; tap++) {
        const int8_t *own = step->filters.weights + tap * step->n_channels + channel;
        foreach (i, WIDTH / 2)
            weights[tap][i] = pair_of(own[2 * i], own[2 * i + 1]);
    }
    foreach (i, WIDTH)
        scales[i] = step->filters.scales[channel + i];
    const Pair low = pair_of(step->low, step->low), high = pair_of(step->high, step->high);
    const int32_t *biases = step->filters.biases + channel;
    const uint32_t *taps = step->filters.taps, *const end = taps + step->n_rows * USUAL_TAPS;
    const int16_t *source = arena + channel;
    const int32_t n_channels = step->n_channels;
    for (int16_t *target = arena + step->target + channel; taps < end;
         taps += USUAL_TAPS, target += n_channels) {
        int32_t sums[WIDTH];
        foreach (i, WIDTH)
            sums[i] = biases[i];
        foreach (tap, USUAL_TAPS)
            foreach (i, WIDTH / 2) {
                const Pair values = load_pair(source + taps[tap] + 2 * i);
                sums[2 * i] = __smlabb(values, weights[tap][i], sums[2 * i]);
                sums[2 * i + 1] = __smlatt(values, weights[tap][i], sums[2 * i + 1]);
            }
        store_row(sums, scales, low, high, target);
    }
}

static void depthwise(const EadStep *step, int16_t *arena)
{
    if (step->filters.n_taps != USUAL_TAPS) {
        ead_portable_kernels.depthwise.run(step, arena);
        return;
    }
    for (int32_t channel = 0; channel < step->n_channels; channel += WIDTH)
        depthwise_channels(step, arena, channel);
}

const EadKernels ead_simd32_kernels = {{convolve, NULL}, {depthwise, NULL}, ead_add, ead_multiply};
#endif

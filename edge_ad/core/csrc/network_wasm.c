/* The weighted steps with WebAssembly's SIMD. One instruction multiplies a pair of inputs for four
 * channels, and adds the two products. */
#include "network_steps.h"

#ifdef EAD_HAS_WASM
#include <wasm_simd128.h>

#include "network_tiles.h"

enum { HALF = EAD_BLOCK / 2, PAIR = 2, MOST_ROWS = 4 };

/* Those of one block of channels. */
typedef struct {
    v128_t lower, upper;
} Sums;

SPECIALISED Sums biases_of(const EadStep *step, int32_t channel)
{
    const int32_t *biases = step->filters.biases + channel;
    return (Sums){wasm_v128_load(biases), wasm_v128_load(biases + HALF)};
}

SPECIALISED v128_t add_products(v128_t sums, v128_t pairs, const int16_t *weights)
{
    return wasm_i32x4_add(sums, wasm_i32x4_dot_i16x8(pairs, wasm_v128_load(weights)));
}

/* Adding 1.5 * 2^23 rounds to even, and leaves the whole number in the lowest bits. That takes
 * fewer instructions than the saturating conversion does on x86. */
SPECIALISED v128_t rescaled(const EadStep *step, v128_t sums, const float *scales)
{
    const v128_t rounder = wasm_f32x4_splat(0x1.8p23F);
    v128_t values = wasm_f32x4_mul(wasm_f32x4_convert_i32x4(sums), wasm_v128_load(scales));
    values = wasm_f32x4_pmax(wasm_f32x4_splat(step->low), values);
    values = wasm_f32x4_pmin(wasm_f32x4_splat(step->high), values);
    return wasm_i32x4_sub(wasm_f32x4_add(values, rounder), rounder);
}

SPECIALISED void store_block(const EadStep *step, Sums sums, int32_t channel, int16_t *target)
{
    const float *scales = step->filters.scales + channel;
    wasm_v128_store(target, wasm_i16x8_narrow_i32x4(rescaled(step, sums.lower, scales),
                                                    rescaled(step, sums.upper, scales + HALF)));
}

/* For each block: (n_taps, 2, EAD_BLOCK, PAIR). */
static void pack_convolution(const EadStep *step, int16_t *packed)
{
    for (int32_t first = 0; first < step->n_channels; first += EAD_BLOCK)
        for (int32_t tap = 0; tap < step->filters.n_taps; tap++) {
            const int8_t *quads =
                step->filters.weights + (tap * step->n_channels + first) * EAD_QUAD;
            for (int pair = 0; pair < EAD_QUAD; pair += PAIR)
                for (int i = 0; i < EAD_BLOCK * PAIR; i++)
                    *packed++ = (int16_t)quads[i / PAIR * EAD_QUAD + pair + i % PAIR];
        }
}

SPECIALISED void sum_tile(int n_rows, const EadStep *step, const int16_t *const *rows,
                          int32_t channel, size_t shift, Sums *sums)
{
    const EadFilters *filters = &step->filters;
    const int16_t *weights = filters->packed + channel * filters->n_taps * EAD_QUAD;
    foreach (row, n_rows)
        sums[row] = biases_of(step, channel);
    for (int32_t tap = 0; tap < filters->n_taps; tap++) {
        const size_t offset = shift + filters->taps[tap];
        foreach (pair, EAD_QUAD / PAIR) {
            foreach (row, n_rows) {
                const v128_t pairs = wasm_v128_load32_splat(rows[row] + offset + PAIR * pair);
                sums[row].lower = add_products(sums[row].lower, pairs, weights);
                sums[row].upper = add_products(sums[row].upper, pairs, weights + EAD_BLOCK);
            }
            weights += EAD_BLOCK * PAIR;
        }
    }
}

/* As many whole tiles as there are from `row` on. Returns the next row. */
SPECIALISED int32_t convolve_rows(int n_rows, const EadStep *step, int16_t *arena, int32_t channel,
                                  int32_t row)
{
    for (; row + n_rows <= step->n_rows; row += n_rows) {
        const int16_t *rows[MOST_ROWS];
        Sums best[MOST_ROWS];
        foreach (i, n_rows)
            rows[i] = arena + step->starts[row + i];
        sum_tile(n_rows, step, rows, channel, 0, best);
        for (int32_t shift = 1; shift < step->n_shifts; shift++) {
            Sums sums[MOST_ROWS];
            sum_tile(n_rows, step, rows, channel, step->shifts[shift], sums);
            foreach (i, n_rows) {
                best[i].lower = wasm_i32x4_max(best[i].lower, sums[i].lower);
                best[i].upper = wasm_i32x4_max(best[i].upper, sums[i].upper);
            }
        }
        int16_t *target = arena + step->target + row * step->n_channels + channel;
        foreach (i, n_rows)
            store_block(step, best[i], channel, target + i * step->n_channels);
    }
    return row;
}

static void convolve(const EadStep *given, int16_t *arena)
{
    const EadStep step = *given; /* which no store can change */
    for (int32_t channel = 0; channel < step.n_channels; channel += EAD_BLOCK) {
        const int32_t row = convolve_rows(MOST_ROWS, &step, arena, channel, 0);
        convolve_rows(1, &step, arena, channel, row);
    }
}

/* For each block: (pairs of taps, EAD_BLOCK, PAIR). */
static void pack_depthwise(const EadStep *step, int16_t *packed)
{
    const int32_t n_taps = step->filters.n_taps;
    for (int32_t first = 0; first < step->n_channels; first += EAD_BLOCK) {
        for (int32_t tap = 0; tap < n_taps; tap++)
            for (int i = 0; i < EAD_BLOCK; i++)
                packed[(tap / PAIR * EAD_BLOCK + i) * PAIR + tap % PAIR] =
                    (int16_t)step->filters.weights[tap * step->n_channels + first + i];
        packed += (n_taps + n_taps % PAIR) * EAD_BLOCK;
    }
}

SPECIALISED void depthwise_rows(int32_t n_taps, const EadStep *step, int16_t *arena)
{
    const uint32_t *taps = step->filters.taps;
    int16_t *target = arena + step->target;
    for (int32_t row = 0; row < step->n_rows; row++, taps += n_taps) {
        const int16_t *weights = step->filters.packed;
        for (int32_t channel = 0; channel < step->n_channels; channel += EAD_BLOCK) {
            Sums sums = biases_of(step, channel);
            for (int32_t tap = 0; tap < n_taps; tap += PAIR, weights += EAD_BLOCK * PAIR) {
                const v128_t one = wasm_v128_load(arena + taps[tap] + channel);
                const v128_t other =
                    tap + 1 < n_taps ? wasm_v128_load(arena + taps[tap + 1] + channel) : one;
                const v128_t lower = wasm_i16x8_shuffle(one, other, 0, 8, 1, 9, 2, 10, 3, 11);
                const v128_t upper = wasm_i16x8_shuffle(one, other, 4, 12, 5, 13, 6, 14, 7, 15);
                sums.lower = add_products(sums.lower, lower, weights);
                sums.upper = add_products(sums.upper, upper, weights + EAD_BLOCK);
            }
            store_block(step, sums, channel, target);
            target += EAD_BLOCK;
        }
    }
}

static void depthwise(const EadStep *given, int16_t *arena)
{
    const EadStep step = *given;
    if (step.filters.n_taps == USUAL_TAPS)
        depthwise_rows(USUAL_TAPS, &step, arena);
    else
        depthwise_rows(step.filters.n_taps, &step, arena);
}

const EadKernels ead_wasm_kernels = {
    {convolve, pack_convolution}, {depthwise, pack_depthwise}, ead_add, ead_multiply};
#endif

/* The weighted steps with NEON. One instruction multiplies one input for four channels. */
#include "network_steps.h"

#ifdef EAD_HAS_NEON
#include <arm_neon.h>

/* Its callers give constant sizes, so that its loops unroll and its arrays become registers. */
#define SPECIALISED static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 16")

#ifndef __clang__
/* GCC's first scheduling pass hoists so many loads that the sums no longer fit the registers. */
#pragma GCC optimize("no-schedule-insns")
#endif

enum { HALF = EAD_BLOCK / 2, MOST_SUMS = 8, MOST_DEPTHWISE_BLOCKS = 6 };

/* Those of one block of channels. */
typedef struct {
    int32x4_t lower, upper;
} Sums;

/* A tile is the part of a step's output whose sums are in registers together. */
typedef struct {
    int n_rows, n_blocks;
    int n_lanes; /* of each quad, that have weights */
    bool pools;
} Tile;

/* The same pointer, but the compiler cannot tell. It then loads what is there again, which takes
 * fewer instructions than to copy it from other registers. */
SPECIALISED const void *afresh(const void *pointer)
{
    __asm__ volatile("" : "+r"(pointer));
    return pointer;
}

SPECIALISED Sums load_sums(const int32_t *biases)
{
    return (Sums){vld1q_s32(biases), vld1q_s32(biases + HALF)};
}

SPECIALISED int32x4_t scaled(int32x4_t sums, const float *scales)
{
    return vcvtnq_s32_f32(vmulq_f32(vcvtq_f32_s32(sums), vld1q_f32(scales)));
}

SPECIALISED int16x8_t rescaled(const EadStep *step, Sums sums, const float *scales)
{
    const int16x4_t lower = vqmovn_s32(scaled(sums.lower, scales));
    const int16x8_t values = vqmovn_high_s32(lower, scaled(sums.upper, scales + HALF));
    return vminq_s16(vmaxq_s16(values, vdupq_n_s16(step->low)), vdupq_n_s16(step->high));
}

/* For each two blocks, or a last single one: (n_taps, n_blocks, EAD_QUAD, EAD_BLOCK). */
static void pack_convolution(const EadStep *step, int16_t *packed)
{
    for (int32_t first = 0; first < step->n_channels; first += 2 * EAD_BLOCK) {
        const int32_t width = step->n_channels - first > EAD_BLOCK ? 2 * EAD_BLOCK : EAD_BLOCK;
        for (int32_t tap = 0; tap < step->filters.n_taps; tap++)
            for (int32_t channel = first; channel < first + width; channel += EAD_BLOCK) {
                const int8x8x4_t lanes =
                    vld4_s8(step->filters.weights + (tap * step->n_channels + channel) * EAD_QUAD);
                for (int k = 0; k < EAD_QUAD; k++, packed += EAD_BLOCK)
                    vst1q_s16(packed, vmovl_s8(lanes.val[k]));
            }
    }
}

#define ADD_LANE(sums, weights, quad, lane)                                          \
    (Sums)                                                                           \
    {                                                                                \
        vmlal_lane_s16((sums).lower, vget_low_s16((weights).val[lane]), quad, lane), \
            vmlal_high_lane_s16((sums).upper, (weights).val[lane], quad, lane)       \
    }

SPECIALISED void sum_tile(Tile tile, const EadStep *step, const int16_t *const *rows,
                          int32_t channel, size_t shift, Sums *sums)
{
    const EadFilters *filters = &step->filters;
    const int32_t *biases = filters->biases + channel;
    UNROLLED for (int row = 0; row < tile.n_rows; row++)
    {
        biases = afresh(biases);
        UNROLLED for (int block = 0; block < tile.n_blocks; block++)
        {
            sums[row * tile.n_blocks + block] = load_sums(biases + block * EAD_BLOCK);
        }
    }
    const int16_t *weights = filters->packed + channel * filters->n_taps * EAD_QUAD;
    const uint32_t *tap = filters->taps;
    do {
        const size_t offset = shift + *tap;
        int16x4_t quads[MOST_SUMS];
        UNROLLED for (int row = 0; row < tile.n_rows; row++)
        {
            quads[row] = vld1_s16(rows[row] + offset);
        }
        UNROLLED for (int block = 0; block < tile.n_blocks; block++)
        {
            const int16x8x4_t w = vld1q_s16_x4(weights);
            weights += EAD_QUAD * EAD_BLOCK;
            UNROLLED for (int row = 0; row < tile.n_rows; row++)
            {
                Sums *own = &sums[row * tile.n_blocks + block];
                *own = ADD_LANE(*own, w, quads[row], 0);
                *own = ADD_LANE(*own, w, quads[row], 1);
                *own = ADD_LANE(*own, w, quads[row], 2);
                if (tile.n_lanes == EAD_QUAD)
                    *own = ADD_LANE(*own, w, quads[row], 3);
            }
        }
    } while (++tap < filters->taps + filters->n_taps);
}

/* As many whole tiles as there are from `row` on. Returns the next row. */
SPECIALISED int32_t convolve_rows(Tile tile, const EadStep *given, int16_t *arena, int32_t channel,
                                  int32_t row)
{
    const EadStep step = *given; /* which no store can change */
    const int n_sums = tile.n_rows * tile.n_blocks;
    int16_t *target = arena + step.target + row * step.n_channels + channel;
    for (; row + tile.n_rows <= step.n_rows; row += tile.n_rows) {
        const int16_t *rows[MOST_SUMS];
        const uint32_t *starts = step.starts + row;
        Sums best[MOST_SUMS];
        UNROLLED for (int i = 0; i < tile.n_rows; i++)
        {
            rows[i] = afresh(arena + starts[i]);
        }
        sum_tile(tile, &step, rows, channel, tile.pools ? step.shifts[0] : 0, best);
        for (int32_t shift = 1; tile.pools && shift < step.n_shifts; shift++) {
            Sums sums[MOST_SUMS];
            sum_tile(tile, &step, rows, channel, step.shifts[shift], sums);
            UNROLLED for (int i = 0; i < n_sums; i++)
            {
                best[i].lower = vmaxq_s32(best[i].lower, sums[i].lower);
                best[i].upper = vmaxq_s32(best[i].upper, sums[i].upper);
            }
        }
        int16x8_t values[MOST_SUMS];
        UNROLLED for (int i = 0; i < n_sums; i++)
        {
            const float *scales = step.filters.scales + channel + i % tile.n_blocks * EAD_BLOCK;
            values[i] = rescaled(&step, best[i], scales);
        }
        UNROLLED for (int i = 0; i < tile.n_rows; i++, target += step.n_channels)
        {
            UNROLLED for (int block = 0; block < tile.n_blocks; block++)
            {
                vst1q_s16(target + block * EAD_BLOCK, values[i * tile.n_blocks + block]);
            }
        }
    }
    return row;
}

SPECIALISED void convolve_blocks(const EadStep *step, int16_t *arena, int32_t channel, int n_blocks)
{
    const int n_rows = MOST_SUMS / n_blocks;
    int32_t row = 0;
    if (step->n_shifts > 1 || step->shifts[0])
        row = step->n_lanes == 3
                  ? convolve_rows((Tile){n_rows / 2, n_blocks, 3, true}, step, arena, channel, 0)
                  : convolve_rows((Tile){n_rows / 2, n_blocks, 4, true}, step, arena, channel, 0);
    else
        row = step->n_lanes == 3
                  ? convolve_rows((Tile){n_rows, n_blocks, 3, false}, step, arena, channel, 0)
                  : convolve_rows((Tile){n_rows, n_blocks, 4, false}, step, arena, channel, 0);
    if (row < step->n_rows)
        convolve_rows((Tile){1, n_blocks, 4, true}, step, arena, channel, row);
}

static void convolve(const EadStep *step, int16_t *arena)
{
    int32_t channel = 0;
    for (; channel + 2 * EAD_BLOCK <= step->n_channels; channel += 2 * EAD_BLOCK)
        convolve_blocks(step, arena, channel, 2);
    if (channel < step->n_channels)
        convolve_blocks(step, arena, channel, 1);
}

static int32_t n_depthwise_blocks(const EadStep *step, int32_t channel)
{
    const int32_t n_left = (step->n_channels - channel) / EAD_BLOCK;
    if (n_left >= MOST_DEPTHWISE_BLOCKS)
        return MOST_DEPTHWISE_BLOCKS;
    return n_left > 1 ? 2 : 1;
}

/* For each tile: (n_taps, its channels). */
static void pack_depthwise(const EadStep *step, int16_t *packed)
{
    for (int32_t first = 0, width = 0; first < step->n_channels; first += width) {
        width = n_depthwise_blocks(step, first) * EAD_BLOCK;
        for (int32_t tap = 0; tap < step->filters.n_taps; tap++)
            for (int32_t i = 0; i < width; i++)
                *packed++ = (int16_t)step->filters.weights[tap * step->n_channels + first + i];
    }
}

SPECIALISED void depthwise_rows(const EadStep *given, int16_t *arena, int32_t channel, int n_blocks,
                                int32_t n_taps)
{
    const EadStep step = *given;
    const int16_t *weights = step.filters.packed + channel * n_taps;
    const int16_t *source = afresh(arena + channel);
    const int32_t *biases = step.filters.biases + channel;
    const uint32_t *taps = step.filters.taps;
    int16_t *target = arena + step.target + channel;
    for (int32_t row = 0; row < step.n_rows; row++, taps += n_taps, target += step.n_channels) {
        Sums sums[MOST_DEPTHWISE_BLOCKS];
        biases = afresh(biases);
        UNROLLED for (int i = 0; i < n_blocks; i++)
        {
            sums[i] = load_sums(biases + i * EAD_BLOCK);
        }
        UNROLLED for (int32_t tap = 0; tap < n_taps; tap++)
        {
            if (n_blocks == MOST_DEPTHWISE_BLOCKS && taps[tap] == 0)
                continue; /* padding, which is up to half of a small image's taps */
            const int16_t *values = afresh(source + taps[tap]);
            UNROLLED for (int i = 0; i < n_blocks; i++)
            {
                const int16x8_t x = vld1q_s16(values + i * EAD_BLOCK);
                const int16x8_t w = vld1q_s16(weights + (tap * n_blocks + i) * EAD_BLOCK);
                sums[i].lower = vmlal_s16(sums[i].lower, vget_low_s16(x), vget_low_s16(w));
                sums[i].upper = vmlal_high_s16(sums[i].upper, x, w);
            }
        }
        int16x8_t results[MOST_DEPTHWISE_BLOCKS];
        UNROLLED for (int i = 0; i < n_blocks; i++)
        {
            results[i] = rescaled(&step, sums[i], step.filters.scales + channel + i * EAD_BLOCK);
        }
        UNROLLED for (int i = 0; i < n_blocks; i++)
        {
            vst1q_s16(target + i * EAD_BLOCK, results[i]);
        }
    }
}

SPECIALISED void depthwise_blocks(const EadStep *step, int16_t *arena, int32_t channel,
                                  int n_blocks)
{
    if (step->filters.n_taps == 3 * 3)
        depthwise_rows(step, arena, channel, n_blocks, 3 * 3);
    else
        depthwise_rows(step, arena, channel, n_blocks, step->filters.n_taps);
}

static void depthwise(const EadStep *step, int16_t *arena)
{
    for (int32_t channel = 0, n_blocks = 0; channel < step->n_channels;
         channel += n_blocks * EAD_BLOCK) {
        n_blocks = n_depthwise_blocks(step, channel);
        if (n_blocks == MOST_DEPTHWISE_BLOCKS)
            depthwise_blocks(step, arena, channel, MOST_DEPTHWISE_BLOCKS);
        else if (n_blocks == 2)
            depthwise_blocks(step, arena, channel, 2);
        else
            depthwise_blocks(step, arena, channel, 1);
    }
}

const EadKernels ead_neon_kernels = {.convolve = {convolve, pack_convolution},
                                     .depthwise = {depthwise, pack_depthwise}};
#endif

/* The weighted steps with NEON. One instruction multiplies one input for four channels. */
#include "network_steps.h"

#ifdef EAD_HAS_NEON
#include <arm_neon.h>

#include "network_tiles.h"

#ifndef __clang__
/* GCC's first scheduling pass hoists so many loads that the sums no longer fit the registers. */
#pragma GCC optimize("no-schedule-insns")
#endif

enum { HALF = EAD_BLOCK / 2, MOST_SUMS = 8, MOST_DEPTHWISE_BLOCKS = 6 };

/* Those of one block of channels. */
typedef struct {
    int32x4_t lower, upper;
} Sums;

typedef struct {
    int n_rows, n_blocks;
    int n_lanes; /* of each quad, that have weights */
    bool pools, rectifies;
} Tile;

/* The same pointer, but the compiler cannot tell, and so leaves its arithmetic as it is written. */
SPECIALISED const void *opaque(const void *pointer)
{
    __asm__("" : "+r"(pointer));
    return pointer;
}

/* Have constants loaded again, which takes fewer instructions than to keep and copy them. */
SPECIALISED void forget_memory(void)
{
    __asm__ volatile("" ::: "memory");
}

SPECIALISED void start_tile(Tile tile, const EadStep *step, int32_t channel, Sums *sums)
{
    foreach (row, tile.n_rows) {
        forget_memory();
        foreach (block, tile.n_blocks) {
            const int32_t *biases = step->filters.biases + channel + block * EAD_BLOCK;
            *sums++ = (Sums){vld1q_s32(biases), vld1q_s32(biases + HALF)};
        }
    }
}

SPECIALISED int16x8_t rescaled(Tile tile, const EadStep *step, Sums sums, const float32x4_t *scales)
{
    const float32x4_t lower = vmulq_f32(vcvtq_f32_s32(sums.lower), scales[0]);
    const float32x4_t upper = vmulq_f32(vcvtq_f32_s32(sums.upper), scales[1]);
    if (tile.rectifies) {
        const uint16x8_t values = vuzp1q_u16(vreinterpretq_u16_u32(vcvtnq_u32_f32(lower)),
                                             vreinterpretq_u16_u32(vcvtnq_u32_f32(upper)));
        return vreinterpretq_s16_u16(vminq_u16(values, vdupq_n_u16((uint16_t)step->high)));
    }
    const int16x8_t values =
        vqmovn_high_s32(vqmovn_s32(vcvtnq_s32_f32(lower)), vcvtnq_s32_f32(upper));
    return vminq_s16(vmaxq_s16(values, vdupq_n_s16(step->low)), vdupq_n_s16(step->high));
}

SPECIALISED void store_tile(Tile tile, const EadStep *step, const Sums *sums, int32_t channel,
                            int16_t *target)
{
    const float *stored = opaque(step->filters.scales + channel);
    float32x4_t scales[2 * MOST_DEPTHWISE_BLOCKS];
    foreach (i, 2 * tile.n_blocks)
        scales[i] = vld1q_f32(stored + i * HALF);
    int16x8_t values[MOST_SUMS];
    foreach (i, tile.n_rows * tile.n_blocks)
        values[i] = rescaled(tile, step, sums[i], scales + i % tile.n_blocks * 2);
    foreach (row, tile.n_rows) {
        foreach (block, tile.n_blocks)
            vst1q_s16(target + block * EAD_BLOCK, values[row * tile.n_blocks + block]);
        target += step->n_channels;
    }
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

/* A macro, because a lane's number must be a literal. */
#define ADD_LANE(sums, weights, quad, lane)                                                        \
    ((sums)->lower = vmlal_lane_s16((sums)->lower, vget_low_s16((weights).val[lane]), quad, lane), \
     (sums)->upper = vmlal_high_lane_s16((sums)->upper, (weights).val[lane], quad, lane))

SPECIALISED void sum_tile(Tile tile, const EadStep *step, const int16_t *const *rows,
                          int32_t channel, size_t shift, Sums *sums)
{
    const EadFilters *filters = &step->filters;
    start_tile(tile, step, channel, sums);
    const int16_t *weights = filters->packed + channel * filters->n_taps * EAD_QUAD;
    const uint32_t *tap = filters->taps;
    do {
        const size_t offset = shift + *tap;
        int16x4_t quads[MOST_SUMS];
        foreach (row, tile.n_rows)
            quads[row] = vld1_s16(rows[row] + offset);
        foreach (block, tile.n_blocks) {
            const int16x8x4_t w = vld1q_s16_x4(weights);
            weights = opaque(weights + EAD_QUAD * EAD_BLOCK);
            foreach (row, tile.n_rows) {
                Sums *own = &sums[row * tile.n_blocks + block];
                ADD_LANE(own, w, quads[row], 0);
                ADD_LANE(own, w, quads[row], 1);
                ADD_LANE(own, w, quads[row], 2);
                if (tile.n_lanes == EAD_QUAD)
                    ADD_LANE(own, w, quads[row], 3);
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
        foreach (i, tile.n_rows)
            rows[i] = opaque(arena + starts[i]);
        sum_tile(tile, &step, rows, channel, 0, best);
        for (int32_t shift = 1; tile.pools && shift < step.n_shifts; shift++) {
            Sums sums[MOST_SUMS];
            sum_tile(tile, &step, rows, channel, step.shifts[shift], sums);
            foreach (i, n_sums) {
                best[i].lower = vmaxq_s32(best[i].lower, sums[i].lower);
                best[i].upper = vmaxq_s32(best[i].upper, sums[i].upper);
            }
        }
        store_tile(tile, &step, best, channel, target);
        target += tile.n_rows * step.n_channels;
    }
    return row;
}

SPECIALISED void convolve_blocks(const EadStep *step, int16_t *arena, int32_t channel, int n_blocks)
{
    const int n_rows = MOST_SUMS / n_blocks;
    const bool pools = step->n_shifts > 1;
    const bool rectifies = step->filters.rectifies;
    const bool is_narrow = step->n_lanes < EAD_QUAD; /* such as 3 x 3 on one channel */
    int32_t row = 0;
    if (pools && is_narrow)
        row = convolve_rows((Tile){n_rows / 2, n_blocks, 3, true, false}, step, arena, channel, 0);
    else if (pools)
        row = convolve_rows((Tile){n_rows / 2, n_blocks, 4, true, false}, step, arena, channel, 0);
    else if (rectifies && is_narrow)
        row = convolve_rows((Tile){n_rows, n_blocks, 3, false, true}, step, arena, channel, 0);
    else if (rectifies)
        row = convolve_rows((Tile){n_rows, n_blocks, 4, false, true}, step, arena, channel, 0);
    else
        row = convolve_rows((Tile){n_rows, n_blocks, 4, false, false}, step, arena, channel, 0);
    if (row < step->n_rows)
        convolve_rows((Tile){1, n_blocks, 4, true, false}, step, arena, channel, row);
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

SPECIALISED void add_tap(Tile tile, const int16_t *source, uint32_t place, const int16_t *weights,
                         Sums *sums)
{
    if (place == 0)
        return; /* padding, which is up to half of the taps in a small image */
    source = opaque(source + place);
    int16x8_t x[MOST_DEPTHWISE_BLOCKS];
    int16x8_t w[MOST_DEPTHWISE_BLOCKS];
    foreach (i, tile.n_blocks)
        x[i] = vld1q_s16(source + i * EAD_BLOCK);
    foreach (i, tile.n_blocks)
        w[i] = vld1q_s16(weights + i * EAD_BLOCK);
    foreach (i, tile.n_blocks) {
        sums[i].lower = vmlal_s16(sums[i].lower, vget_low_s16(x[i]), vget_low_s16(w[i]));
        sums[i].upper = vmlal_high_s16(sums[i].upper, x[i], w[i]);
    }
}

/* Only the usual kind of layer, 3 x 3 and rectified, has a form of its own. */
SPECIALISED void depthwise_rows(Tile tile, const EadStep *given, int16_t *arena, int32_t channel)
{
    const EadStep step = *given;
    const int32_t n_taps = tile.rectifies ? USUAL_TAPS : step.filters.n_taps;
    const int32_t width = tile.n_blocks * EAD_BLOCK;
    const int16_t *source = opaque(arena + channel);
    const int16_t *weights = opaque(step.filters.packed + channel * n_taps);
    const uint32_t *taps = step.filters.taps;
    int16_t *target = arena + step.target + channel;
    for (int32_t row = 0; row < step.n_rows; row++, taps += n_taps, target += step.n_channels) {
        Sums sums[MOST_DEPTHWISE_BLOCKS];
        start_tile(tile, &step, channel, sums);
        if (tile.rectifies) {
            foreach (tap, USUAL_TAPS)
                add_tap(tile, source, taps[tap], weights + tap * width, sums);
        } else {
            for (int32_t tap = 0; tap < n_taps; tap++)
                add_tap(tile, source, taps[tap], weights + tap * width, sums);
        }
        store_tile(tile, &step, sums, channel, target);
    }
}

SPECIALISED void depthwise_blocks(const EadStep *step, int16_t *arena, int32_t channel,
                                  int n_blocks)
{
    if (step->filters.rectifies && step->filters.n_taps == USUAL_TAPS)
        depthwise_rows((Tile){.n_rows = 1, .n_blocks = n_blocks, .rectifies = true}, step, arena,
                       channel);
    else
        depthwise_rows((Tile){.n_rows = 1, .n_blocks = n_blocks}, step, arena, channel);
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

const EadKernels ead_neon_kernels = {
    {convolve, pack_convolution}, {depthwise, pack_depthwise}, ead_add, ead_multiply};
#endif

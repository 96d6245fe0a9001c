/* Every step of a network in plain C. Loops over one block are ones that a compiler vectorises. */
#include "network_steps.h"

#include <string.h>

static int16_t clamped(int32_t value, int32_t low, int32_t high)
{
    value = value > low ? value : low;
    return (int16_t)(value < high ? value : high);
}

/* Clamp, and round to even. NaN gives `low`. */
static int16_t rounded(float value, float low, float high)
{
    value = value > low ? value : low;
    value = value < high ? value : high;
    value += 0x1.8p23F; /* this leaves the whole number in the lowest bits */
    uint32_t bits = 0;
    memcpy(&bits, &value, sizeof bits);
    return (int16_t)bits;
}

static void rescale(const EadStep *step, const int32_t *sums, int32_t channel, int16_t *target)
{
    const float *scales = step->filters.scales + channel;
    const float low = step->low;
    const float high = step->high;
    for (int i = 0; i < EAD_BLOCK; i++)
        target[i] = rounded((float)sums[i] * scales[i], low, high);
}

static void add_quads(const EadStep *step, const int16_t *start, int32_t channel, uint32_t *sums)
{
    const EadFilters *filters = &step->filters;
    for (int32_t tap = 0; tap < filters->n_taps; tap++) {
        const int16_t *x = start + filters->taps[tap];
        const int8_t *w = filters->weights + (tap * step->n_channels + channel) * EAD_QUAD;
        for (int i = 0; i < EAD_BLOCK; i++, w += EAD_QUAD)
            sums[i] += (uint32_t)(x[0] * w[0] + x[1] * w[1] + x[2] * w[2] + x[3] * w[3]);
    }
}

static void convolve(const EadStep *step, int16_t *arena)
{
    int16_t *target = arena + step->target;
    for (int32_t row = 0; row < step->n_rows; row++)
        for (int32_t channel = 0; channel < step->n_channels; channel += EAD_BLOCK) {
            int32_t best[EAD_BLOCK];
            for (int i = 0; i < EAD_BLOCK; i++)
                best[i] = INT32_MIN;
            for (int32_t shift = 0; shift < step->n_shifts; shift++) {
                uint32_t sums[EAD_BLOCK];
                memcpy(sums, step->filters.biases + channel, sizeof sums);
                add_quads(step, arena + step->starts[row] + step->shifts[shift], channel, sums);
                for (int i = 0; i < EAD_BLOCK; i++)
                    best[i] = (int32_t)sums[i] > best[i] ? (int32_t)sums[i] : best[i];
            }
            rescale(step, best, channel, target);
            target += EAD_BLOCK;
        }
}

static void depthwise(const EadStep *step, int16_t *arena)
{
    const EadFilters *filters = &step->filters;
    const uint32_t *taps = filters->taps;
    int16_t *target = arena + step->target;
    for (int32_t row = 0; row < step->n_rows; row++, taps += filters->n_taps)
        for (int32_t channel = 0; channel < step->n_channels; channel += EAD_BLOCK) {
            uint32_t sums[EAD_BLOCK];
            memcpy(sums, filters->biases + channel, sizeof sums);
            for (int32_t tap = 0; tap < filters->n_taps; tap++) {
                const int16_t *x = arena + taps[tap] + channel;
                const int8_t *w = filters->weights + tap * step->n_channels + channel;
                for (int i = 0; i < EAD_BLOCK; i++)
                    sums[i] += (uint32_t)(x[i] * w[i]);
            }
            rescale(step, (const int32_t *)sums, channel, target);
            target += EAD_BLOCK;
        }
}

void ead_max_pool(const EadStep *step, int16_t *arena)
{
    const uint32_t *taps = step->filters.taps;
    int16_t *target = arena + step->target;
    for (int32_t row = 0; row < step->n_rows; row++, taps += step->filters.n_taps)
        for (int32_t channel = 0; channel < step->n_channels; channel += EAD_BLOCK) {
            int16_t best[EAD_BLOCK];
            for (int i = 0; i < EAD_BLOCK; i++)
                best[i] = step->low;
            for (int32_t tap = 0; tap < step->filters.n_taps; tap++) {
                const int16_t *x = arena + taps[tap] + channel;
                for (int i = 0; i < EAD_BLOCK; i++)
                    best[i] = x[i] > best[i] ? x[i] : best[i];
            }
            for (int i = 0; i < EAD_BLOCK; i++)
                best[i] = best[i] < step->high ? best[i] : step->high;
            memcpy(target, best, sizeof best);
            target += EAD_BLOCK;
        }
}

void ead_copy_runs(const EadStep *step, int16_t *arena)
{
    int16_t *target = arena + step->target;
    memset(target, 0, (size_t)step->n_rows * (size_t)step->n_channels * sizeof *target);
    for (int32_t i = 0; i < step->n_runs; i++)
        memmove(target + step->offsets[i], arena + step->sources[i],
                step->lengths[i] * sizeof *target);
}

void ead_copy_constants(const EadStep *step, int16_t *arena)
{
    memcpy(arena + step->target, step->constants,
           (size_t)step->n_rows * (size_t)step->n_channels * sizeof *arena);
}

void ead_add(const EadStep *step, int16_t *arena)
{
    const EadStep own = *step; /* which no store can change */
    for (int32_t done = 0; done < own.n_rows * own.n_channels; done += EAD_BLOCK) {
        const int16_t *first = arena + own.first + done;
        const int16_t *second = arena + own.second + done;
        int16_t values[EAD_BLOCK];
        for (int i = 0; i < EAD_BLOCK; i++) {
            const uint32_t sum = (uint32_t)own.bias + (uint32_t)first[i] * (uint32_t)own.factors[0]
                                 + (uint32_t)second[i] * (uint32_t)own.factors[1];
            values[i] = clamped((int32_t)sum >> own.n_bits, own.low, own.high);
        }
        memcpy(arena + own.target + done, values, sizeof values);
    }
}

void ead_multiply(const EadStep *step, int16_t *arena)
{
    const EadStep own = *step;
    for (int32_t done = 0; done < own.n_rows * own.n_channels; done += EAD_BLOCK) {
        const int16_t *first = arena + own.first + done;
        const int16_t *second = arena + own.second + done;
        int16_t values[EAD_BLOCK];
        for (int i = 0; i < EAD_BLOCK; i++)
            values[i] = rounded((float)(first[i] * second[i]) * own.scale, own.low, own.high);
        memcpy(arena + own.target + done, values, sizeof values);
    }
}

void ead_softmax(const EadStep *step, int16_t *arena)
{
    const int16_t *x = arena + step->source;
    int16_t *target = arena + step->target;
    for (int32_t row = 0; row < step->n_rows; row++, x += step->n_channels) {
        int32_t greatest = INT16_MIN;
        for (int32_t i = 0; i < step->n_channels; i++)
            greatest = x[i] > greatest ? x[i] : greatest;
        float total = 0;
        for (int32_t i = 0; i < step->n_channels; i++)
            total += step->exponentials[(uint8_t)(greatest - x[i])];
        const float scale = total > 0 ? EAD_N_LEVELS / total : 0;
        for (int32_t i = 0; i < step->n_channels; i++) {
            const float level = step->exponentials[(uint8_t)(greatest - x[i])] * scale;
            *target++ = rounded(level, step->low, step->high);
        }
    }
}

const EadKernels ead_portable_kernels = {
    {convolve, NULL}, {depthwise, NULL}, ead_add, ead_multiply};

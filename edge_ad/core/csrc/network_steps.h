/* The steps of a network. core/networks/steps.py writes their fields.
 *
 * Steps work on one example, in an arena of 16-bit values: the graph's int8 values less their zero
 * point. A "place" is an index into the arena. Steps find their input through tables of places, so
 * they know nothing of shapes, strides or padding.
 *
 * Sums are unsigned, so that they wrap around whatever a damaged plan makes them read.
 */
#ifndef EAD_NETWORK_STEPS_H
#define EAD_NETWORK_STEPS_H

#include "network.h"

enum {
    EAD_BLOCK = 8, /* a step's channels come in whole blocks, except in a copy or a softmax */
    EAD_QUAD = 4,  /* a convolution reads this many neighbouring values at a time */
    EAD_N_LEVELS = 256,
};

typedef void EadOperator(const EadStep *step, int16_t *arena);

/* Sums of products with a bias. Each is multiplied by its channel's scale, and rounded to even. */
typedef struct {
    int32_t n_taps;
    const uint32_t *taps;
    const int8_t *weights;
    const int16_t *packed; /* the weights as a vector path lays them out */
    const int32_t *biases;
    const float *scales;
    bool rectifies; /* `low` is zero, and no scaled sum can pass 16 bits */
} EadFilters;

struct EadStep {
    EadOperator *run;
    int32_t target, n_rows, n_channels; /* it writes (n_rows, n_channels) from the place `target` */
    int16_t low, high;                  /* and clamps them to this range */
    union {
        /* A row is the greatest of the sums at starts[row] + shifts[i], which is a max-pool. The
         * first shift is zero. Each tap is the offset of a quad from there. Weights are (n_taps,
         * n_channels, EAD_QUAD).
         *
         * A depthwise convolution has no starts or shifts. Its taps, (n_rows, n_taps), are the
         * places of rows of channels, 0 being padding, and its weights are (n_taps, n_channels). A
         * max-pool has only such taps. */
        struct {
            EadFilters filters;
            int32_t n_shifts;
            int32_t n_lanes; /* no quad has a weight beyond so many values */
            const uint32_t *starts, *shifts;
        };
        /* Runs of values to copy. The rest of the target becomes zero. */
        struct {
            int32_t n_runs;
            const uint32_t *sources, *offsets, *lengths;
        };
        const int16_t *constants;
        /* A sum is (bias + first * factors[0] + second * factors[1]) >> n_bits.
         * A product is first * second * scale. */
        struct {
            int32_t first, second;
            int32_t factors[2], bias, n_bits;
            float scale;
        };
        /* A softmax has the exponential of each distance below a row's greatest value. */
        struct {
            int32_t source;
            const float *exponentials;
        };
    };
};

/* The form of a weighted step for one instruction set. */
typedef struct {
    EadOperator *run;
    /* Lay out the weights for `run`, in zeroed room for an even number of taps and of blocks.
     * NULL if `run` reads them from the plan. */
    void (*pack)(const EadStep *step, int16_t *packed);
} EadKernel;

typedef struct {
    EadKernel convolve, depthwise;
    EadOperator *add, *multiply;
} EadKernels;

extern const EadKernels ead_portable_kernels, ead_avx2_kernels, ead_neon_kernels,
    ead_simd32_kernels, ead_wasm_kernels;

EadOperator ead_copy_runs, ead_copy_constants, ead_add, ead_multiply, ead_max_pool, ead_softmax;

#endif

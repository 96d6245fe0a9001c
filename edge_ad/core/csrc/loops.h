/* The loops that read every sample. Each instruction set has its own table of them. */
#ifndef EAD_LOOPS_H
#define EAD_LOOPS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "paths.h"

#if defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__
#error "The quality gate must be able to see NaN. Compile without -ffast-math."
#endif

enum {
    EAD_MOST_LANES = 8,
    EAD_MEDIAN_VECTORS = 8, /* of each row, that are sorted side by side */
    EAD_MOST_ENVELOPES = 5,
    EAD_MOST_PASSES = 24,
};

typedef struct {
    float *values;
    ptrdiff_t n_rows, n_columns;
    ptrdiff_t stride; /* from one row to the next */
} EadRows;

typedef struct {
    float real, imag;
} EadComplex;

static inline EadComplex ead_times(EadComplex a, EadComplex b)
{
    return (EadComplex){a.real * b.real - a.imag * b.imag, a.real * b.imag + a.imag * b.real};
}

typedef struct {
    uint32_t slot; /* twice a place for its real part, and one more for its imaginary part */
    float weight;
} EadInputTap;

typedef struct {
    uint32_t place;
    EadComplex weight;
} EadTap;

/* A map from real rows to real rows through a Fourier transform. See core/transforms.py. */
typedef struct {
    int32_t size, n_passes;
    int32_t radices[EAD_MOST_PASSES];
    const EadComplex *roots;
    int32_t n_inputs, taps_per_input;
    const EadInputTap *inputs;
    int32_t n_filled;     /* the places that they reach; the rest is padding */
    const EadTap *middle; /* if there is a second transform, the source of each of its places */
    int32_t n_outputs, taps_per_output;
    const EadTap *outputs; /* a second tap reads the conjugate */
    bool is_power;         /* or else an output is the real part */
} EadTransform;

/* Orthogonal polynomials over an epoch, each as it is or times a cosine and a sine. */
typedef struct {
    int32_t n_envelopes;
    float first_time, time_step;          /* from -1 to 1 */
    float recurrence[EAD_MOST_ENVELOPES]; /* p[k + 1] = t p[k] - recurrence[k] p[k - 1] */
    bool has_carrier;
    EadComplex first_turn, turn_step;
} EadWaves;

/* An example is `n_runs` runs of `run` values, and each run has one centre and one spread. */
typedef struct {
    ptrdiff_t run, n_runs;
    const float *centres, *spreads; /* of the training examples */
    float step, zero;               /* of the graph's input */
} EadScaling;

typedef struct {
    float lowest, highest; /* counting 0 in */
    bool is_finite;
} EadRange;

typedef struct {
    float energy, peak;
} EadSize;

typedef struct {
    float squares, fourths;
} EadMoments;

typedef struct {
    int32_t lanes;
    /* Each value less `origin`. */
    void (*centre)(const double *values, ptrdiff_t n, double origin, float *out);
    EadRange (*range)(const float *row, ptrdiff_t n);
    /* How many values are `low` or less, or `high` or more. */
    float (*count_outside)(const float *row, ptrdiff_t n, float low, float high);
    float (*dot)(const float *first, const float *second, ptrdiff_t n);
    /* Add the dot product of `row` with each of `rows` to `sums`. */
    void (*add_dots)(const float *row, const EadRows *rows, float *sums);
    /* Add each of `rows`, times its weight, to `sum`. */
    void (*add_mix)(const float *weights, const EadRows *rows, float *sum);
    /* The median of each column. `scratch` holds EAD_MEDIAN_VECTORS for each row. */
    void (*medians)(const float *const *rows, ptrdiff_t n_rows, ptrdiff_t n, float *out,
                    void *scratch);
    /* The size of `row` less `centre`. */
    EadSize (*deviation)(const float *row, const float *centre, ptrdiff_t n);
    /* Sums of powers of the steps from each value to the next. */
    EadMoments (*step_moments)(const float *row, ptrdiff_t n);
    /* Fill `out`, whose stride is whole vectors: the envelopes, or the cosines, then the sines. */
    void (*waves)(const EadWaves *waves, const EadRows *out);
    /* `scratch` holds two vectors for each place of each Fourier transform. */
    void (*transform)(const EadTransform *transform, const EadRows *in, const EadRows *out,
                      void *scratch);
    /* Standardise one example, clip it and round it to int8. */
    void (*to_steps)(const float *values, const EadScaling *scaling, int8_t *out);
} EadLoops;

const EadLoops *ead_loops(EadPath path);

extern const EadLoops ead_avx2_loops, ead_neon_loops, ead_wasm_loops;

#endif

/* The front end's loops over every sample. Nothing behind this touches Python, and nothing in it
 * decides anything: each function has a twin of a few lines in rows.py or fourier.py. */
#ifndef EDGE_AD_ROWS_H
#define EDGE_AD_ROWS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { LOWEST, HIGHEST, AT_EXTREME, STUCK, N_FINDINGS };

/* Write a row less its first sample, and its findings. Its extremes are NaN if a sample is. */
void survey_row(const double *row, ptrdiff_t n_times, ptrdiff_t piece, float *centred,
                float findings[N_FINDINGS]);

/* The median of each column of a matrix. False means out of memory, here and below. */
bool column_medians(const float *matrix, ptrdiff_t n_rows, ptrdiff_t n_columns, float *out);

/* A place in the transform, and the complex weight of the value that enters or leaves there. */
typedef struct {
    int32_t place;
    float re, im;
} Tap;

typedef struct {
    ptrdiff_t length;   /* with no prime factor above 5 */
    const float *roots; /* the powers of exp(-2 pi i / length), as pairs */
    const Tap *inputs;
    const Tap *outputs; /* in pairs, which are added: the second takes its place's conjugate */
    ptrdiff_t n_inputs, n_outputs;
    bool power; /* whether an output is the squared size, and not the real part */
} Transform;

/* Where the transform leaves a frequency bin: its digits, reversed. */
ptrdiff_t place_of_bin(ptrdiff_t bin, ptrdiff_t length);

/* Map rows of n_inputs to rows of n_outputs. The caller has checked the places. */
bool transform_rows(const Transform *transform, const float *rows, ptrdiff_t n_rows, float *out);

#define INLINE static inline __attribute__((always_inline))
#define LESSER(a, b) ((a) < (b) ? (a) : (b))
#define GREATER(a, b) ((a) > (b) ? (a) : (b))

/* Compile a function for AVX2 too, where the loader can choose. */
#if defined __x86_64__ && defined __GLIBC__ && !defined __clang__ && __GNUC__ >= 12
#define VECTORISED __attribute__((target_clones("arch=x86-64-v3", "default")))
enum { LANES = 8 };
#else
#define VECTORISED
enum { LANES = 4 };
#endif

#endif

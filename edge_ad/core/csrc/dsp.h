/* Signal processing that the stages share. */
#ifndef EAD_DSP_H
#define EAD_DSP_H

#include "loader.h"
#include "loops.h"
#include "scratch.h"

enum {
    EAD_MOST_SITES = 127,
    EAD_MOST_CHANNELS = 4096,
    EAD_MOST_TIMES = 1 << 22,       /* in an epoch as it is recorded */
    EAD_MOST_EPOCH_TIMES = 1 << 15, /* and once it is conditioned */
};

float *ead_row(const EadRows *rows, ptrdiff_t row);

/* `n_rows` of `rows` from `first` on, or as many as there are. */
EadRows ead_some_rows(const EadRows *rows, ptrdiff_t first, ptrdiff_t n_rows);

/* Add `row`, times `weight`, to `sum`. */
void ead_add_row(const EadLoops *loops, float weight, const float *row, ptrdiff_t n, float *sum);

/* The value of `rank`, from 0 for the least. These two reorder `values`. */
float ead_select(float *values, ptrdiff_t n, ptrdiff_t rank);
float ead_median(float *values, ptrdiff_t n);

/* The mean natural logarithm of `n` values that lie `stride` apart, each plus `tiny`. */
float ead_mean_log(const float *values, ptrdiff_t n, ptrdiff_t stride, float tiny);

void ead_load_transform(EadLoader *loader, EadTransform *transform);
void *ead_take_for_transform(EadScratch *scratch, const EadLoops *loops,
                             const EadTransform *transform);

/* Slowly varying waves over an epoch: `n_plain` polynomials, and then for each carrier
 * `n_envelopes` polynomials times its cosine, and the same times its sine. */
typedef struct {
    const EadLoops *loops;
    int32_t n_times, n_plain, n_envelopes, n_carriers;
    double cycles[2]; /* of each carrier, in one sample */
} EadBasis;

int32_t ead_count_waves(const EadBasis *basis);

/* The waves are made a stretch at a time, in this piece, since tables of them would be large. */
EadRows ead_take_for_basis(EadScratch *scratch, const EadBasis *basis);

/* The dot product of each of `rows` with each wave. If `gram` is given, also those of the waves
 * with each other. */
void ead_project(const EadBasis *basis, const EadRows *rows, const EadRows *dots,
                 const EadRows *gram, EadRows stretch);

/* Add to each of `rows` the waves, times its row of `weights`. */
void ead_add_waves(const EadBasis *basis, const EadRows *weights, const EadRows *rows,
                   EadRows stretch);

/* Power in µV² around each whole frequency. See frontend/spectrum.py. */
typedef struct {
    const EadLoops *loops;
    int32_t n_sites, n_bands;
    float hz_per_bin;
    EadTransform periodogram;
    EadRows powers; /* (n_sites, n_bands); column i is that around i Hz */
} EadSpectrum;

void ead_load_spectrum(EadLoader *loader, EadSpectrum *spectrum, int32_t n_sites, int32_t n_times);
void ead_measure_spectrum(EadSpectrum *spectrum, const EadRows *signal, void *scratch);

#endif

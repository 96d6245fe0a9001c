/* A model's member: a feature, and the int8 networks that read it. */
#ifndef EAD_MEMBER_H
#define EAD_MEMBER_H

#include "dsp.h"
#include "kernel.h"
#include "network.h"

typedef enum { EAD_RAW, EAD_COMPLEXOGRAM, EAD_SPECTRAL, EAD_RATIO } EadFeatureKind;

typedef struct {
    int32_t low, high;
} EadBand;

/* See features/catalog.py. */
typedef struct {
    const EadLoops *loops;
    EadFeatureKind kind;
    int32_t n_sites, n_times;
    int32_t n_values; /* of one site, counting those that say where it lies */
    int32_t n_places;
    const float *places; /* (n_sites, n_places) */
    EadBand band, of;
    float lowpass_bias;
    Job complexogram;
    Path kernel;
} EadFeature;

void ead_load_feature(EadLoader *loader, EadFeature *feature, const EadSpectrum *spectrum);

bool ead_reads_spectrum(const EadFeature *feature);

typedef struct {
    const EadRows *signal, *powers;
    const int8_t *faults;
} EadFeatureInput;

/* Fill `out`, of shape (n_sites, n_values). For EAD_RAW it may be the signal itself. */
void ead_compute_feature(const EadFeature *feature, EadFeatureInput input, float *out,
                         void *scratch);

/* Each value of an example is scaled by entry (index / run) of `centres` and `spreads`. */
typedef struct {
    EadNetwork network;
    int32_t run;
    const float *centres, *spreads;
    float input_step, input_zero, output_step, output_zero;
} EadScaledNetwork;

/* Networks whose scores are averaged. See runtime/member.py. */
typedef struct {
    const EadLoops *loops;
    int32_t n_networks, n_inputs, n_classes;
    int32_t batch; /* examples that are run in one go */
    EadScaledNetwork *networks;
    int8_t *inputs, *outputs;
} EadEnsemble;

enum { EAD_MOST_CLASSES = 1024 };

void ead_load_ensemble(EadLoader *loader, EadEnsemble *ensemble);

/* Map (n_examples, n_inputs) to centred log-probabilities of shape (n_examples, n_classes). */
void ead_score(const EadEnsemble *ensemble, const float *examples, ptrdiff_t n_examples,
               float *scores, void *scratch);

#endif

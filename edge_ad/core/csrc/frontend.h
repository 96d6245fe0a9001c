/* From samples to a conditioned, checked and referenced epoch. Each part follows the module of the
 * same name in edge_ad/frontend, which gives the reasons for its rules and constants. */
#ifndef EAD_FRONTEND_H
#define EAD_FRONTEND_H

#include "epocher.h"
#include "montage.h"

enum {
    EAD_AMPLITUDE,
    EAD_SLOPE,
    EAD_FLATNESS,
    EAD_COUPLING,
    EAD_SPIKINESS,
    EAD_WAXING,
    EAD_N_TRAITS,
};

typedef struct {
    float flat_rms, hum_rms, peak, blink_peak, muscle_rms;
    int32_t most_bridged, stuck_times;
    const double *rails; /* (n_traces, 2), or NULL */
} EadLimits;

typedef struct {
    EadBasis nuisance; /* drift and mains */
    /* From dot products with its waves to orthonormal terms, and from those to the weights that
     * cancel them. */
    EadRows to_terms, to_weights;
    /* The analysis gives the coefficients that the synthesis reads, then alpha's and muscle's. */
    EadTransform analysis, synthesis;
    int32_t n_alpha, n_muscle;
    float first_muscle_hz, hz_per_coefficient;
} EadConditioner;

typedef struct {
    int32_t place;
    int32_t is_certain;
    float hz;
} EadLine;

typedef struct {
    int32_t first_place, n_places, places_per_bin;
    float hz_per_place, tiny;
    double sfreq;
    EadTransform power;
    int32_t n_epochs; /* counted as far as the memory reaches */
    double *recurrence;
    /* If the caller sets `found` to room for n_places, it gets each epoch's lines. */
    EadLine *found;
    int32_t n_found;
    bool has_searched; /* in the latest epoch, which takes a working site */
} EadLines;

typedef struct {
    float hz_per_bin;
    EadTransform to_parts, to_envelope;
} EadWaxing;

typedef struct {
    const EadLoops *loops;
    EadEpocher epocher;
    EadMontage montage;
    EadLimits limits;
    EadConditioner conditioner;
    bool removes_lines;
    EadLines lines;
    EadSpectrum spectrum;
    EadWaxing waxing;

    /* The epoch in hand. Its faults and groups are the montage's. */
    EadRows signal;  /* (n_sites, n_times), in the memory of the epocher's samples */
    EadRows rhythms; /* each site's coefficients of alpha, then of muscle */
    int8_t *trace_faults;
    bool *heavy_hum; /* at each working trace */
    EadFault rejected;
    bool is_humming; /* at every voter */
    float traits[EAD_N_TRAITS];
} EadFrontEnd;

void ead_load_frontend(EadLoader *loader, EadFrontEnd *frontend);

/* Condition the epocher's complete epoch, bring it to the sites, and find their faults. */
void ead_check_epoch(EadFrontEnd *frontend, void *scratch);

/* Gate it. Unless that rejects it, reference it, and measure its spectrum and traits. */
void ead_finish_epoch(EadFrontEnd *frontend, void *scratch);

/* The parts of those three. */

void ead_load_limits(EadLoader *loader, EadFrontEnd *frontend);
void ead_check_raw(EadFrontEnd *frontend);
/* `spare` is room for a value a trace. */
void ead_check_electrodes(EadFrontEnd *frontend, const float *mains_rms, const float *rms,
                          float *spare);
bool ead_voters_hum(const EadFrontEnd *frontend);
/* This may be repeated, after the signal has been cleaned further. */
void ead_find_artefacts(EadFrontEnd *frontend, void *scratch);

void ead_load_conditioner(EadLoader *loader, EadFrontEnd *frontend);
void ead_condition(EadFrontEnd *frontend, void *scratch);

void ead_load_lines(EadLoader *loader, EadFrontEnd *frontend);
void ead_remove_lines(EadFrontEnd *frontend, void *scratch);

void ead_load_traits(EadLoader *loader, EadFrontEnd *frontend);
/* Before referencing: the coupling that stands in where the sites are few, or NaN. */
float ead_close_coupling(const EadFrontEnd *frontend);
void ead_measure_traits(EadFrontEnd *frontend, float close_coupling, void *scratch);

#endif

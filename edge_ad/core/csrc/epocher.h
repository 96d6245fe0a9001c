/* Cutting samples into epochs at the source's own rate. See frontend/epoching.py. */
#ifndef EAD_EPOCHER_H
#define EAD_EPOCHER_H

#include "dsp.h"
#include "edge_ad.h"

/* The steps are counted in values. */
typedef struct {
    const void *values;
    bool are_floats; /* or else doubles */
    ptrdiff_t channel_step, time_step;
    size_t n_times;
} EadSamples;

typedef struct {
    const EadLoops *loops;
    int32_t n_channels, n_traces, n_times, longest_bridge;
    const uint32_t *picks; /* the channel of each trace */

    const EadSpan *spans; /* those that have not begun */
    size_t n_spans;
    int64_t skip_until, *bad_until;

    int64_t position; /* samples seen, counting losses of known length */
    int64_t missing;  /* before the next sample */
    int64_t n_bridge_done;
    int64_t n_bridged, n_breaks;
    bool has_begun;
    double *last, *bridge; /* a sample of each trace */

    /* The epoch. Each row is less its origin, so that an offset costs no precision. */
    EadRows samples;
    double *origins;
    int32_t n_filled, n_bridged_here;
} EadEpocher;

/* The epoch's memory gets room for `least_floats`, as the conditioned signal takes its place. */
void ead_load_epocher(EadLoader *loader, EadEpocher *epocher, uint64_t least_floats);

void ead_note_gap(EadEpocher *epocher, int64_t n_missing);

/* Take samples up to the end of an epoch, and return their number. A complete epoch stays until the
 * next call. */
size_t ead_cut(EadEpocher *epocher, const EadSamples *samples);

bool ead_has_epoch(const EadEpocher *epocher);

/* Whether `trace` is marked as bad at any time in the complete epoch. */
bool ead_is_marked(const EadEpocher *epocher, int32_t trace);

#endif

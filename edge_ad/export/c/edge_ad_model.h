/* An exported model: its plan for edge_ad.h, and the facts that belong beside its results. */
#ifndef EDGE_AD_MODEL_H
#define EDGE_AD_MODEL_H

#include "edge_ad.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The strings are UTF-8. */
typedef struct {
    const char *name, *fingerprint;
    const void *plan;
    size_t plan_bytes;
    int32_t n_channels;
    const char *const *channels; /* the label of each value in a frame; "-" is not read */
    const char *const *classes;  /* the name of each vote */
    double control_like, ad_like;
    bool is_calibrated; /* to a clinic; if not, say so beside the verdict */
} EadModel;

#ifdef __cplusplus
}
#endif

#endif

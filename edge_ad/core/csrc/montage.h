/* Which trace joins which sites, and all that depends on whether the montage is fixed.
 * See frontend/montage.py. */
#ifndef EAD_MONTAGE_H
#define EAD_MONTAGE_H

#include "dsp.h"
#include "edge_ad.h"

enum { EAD_NO_GROUP = -1 };

/* Bits that say where a site lies. */
enum { EAD_AT_BACK = 1, EAD_REACHED_BY_BLINKS = 2, EAD_ABOVE_EYES = 4 };

/* The sites alone, which is all that voting needs. */
typedef struct {
    int32_t n_sites;
    bool is_fixed;
    const uint8_t *regions;
    /* The number of sites behind each, and behind the front edge of the voters if it is rearmost.
     */
    const uint8_t *depths, *reaches;
} EadSites;

void ead_load_sites(EadLoader *loader, EadSites *sites);

/* Whether the vote of each site may count. */
void ead_find_voters(const EadSites *sites, const int8_t *faults, bool *voters);

typedef struct {
    EadSites sites;
    int32_t n_traces, n_nodes; /* the first nodes are the sites, and the others references */
    const uint32_t *ends;      /* the two nodes of each trace */
    bool is_averaged, keeps_reference;
    int32_t fewest_for_median, dense_sites;
    double bad_share;
    const float *positions, *distances;
    const uint32_t *opposites;

    /* The state of the epoch in hand. */
    int32_t *roots;
    EadRows potentials; /* each node's, as a sum of traces */
    int8_t *faults, *groups;
} EadMontage;

void ead_load_montage(EadLoader *loader, EadMontage *montage);

/* From the traces' faults, find the sites' potentials, groups and faults. */
void ead_solve_wiring(EadMontage *montage, const int8_t *trace_faults);

int32_t ead_count_sites(const EadMontage *montage, EadFault fault);

/* Whether `site` is clean and in `group`, and how many are. */
bool ead_is_member(const EadMontage *montage, int32_t site, int32_t group);
int32_t ead_count_members(const EadMontage *montage, int32_t group);

/* Spread the faults as far as they count. Returns the cause if the epoch is to be rejected. */
EadFault ead_gate(EadMontage *montage);

/* Set the clean sites against their reference, and fill the rows of the others. `average` is room
 * for a row. */
void ead_reference(const EadMontage *montage, const EadLoops *loops, const EadRows *signal,
                   float *average);

#endif

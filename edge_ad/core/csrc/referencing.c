/* Referencing that leaves bad sites out. See frontend/scalp.py. */
#include <string.h>

#include "montage.h"

static const float *distances_from(const EadMontage *montage, int32_t site)
{
    return montage->distances + site * montage->sites.n_sites;
}

static float nearness(float distance)
{
    return 1 / (distance * distance * distance * distance);
}

/* In a fixed montage's average, a blend of its neighbours stands in for a bad site. */
static void add_blend(const EadMontage *montage, int32_t bad, float *weights)
{
    const float *distances = distances_from(montage, bad);
    float sum = 0;
    for (int32_t site = 0; site < montage->sites.n_sites; site++)
        sum += montage->faults[site] ? 0 : nearness(distances[site]);
    for (int32_t site = 0; site < montage->sites.n_sites; site++)
        weights[site] += montage->faults[site] ? 0 : nearness(distances[site]) / sum;
}

/* Each site's share in the average of `group`. False if the group keeps its reference. */
static bool weigh(const EadMontage *montage, int32_t group, float *weights)
{
    const int32_t n_sites = montage->sites.n_sites;
    int32_t count = ead_count_members(montage, group);
    if (!montage->is_averaged || count < (montage->sites.is_fixed ? 1 : 2))
        return false;
    for (int32_t site = 0; site < n_sites; site++)
        weights[site] = (float)ead_is_member(montage, site, group);
    for (int32_t site = 0; montage->sites.is_fixed && site < n_sites; site++)
        if (montage->faults[site]) {
            add_blend(montage, site, weights);
            count++;
        }
    for (int32_t site = 0; site < n_sites; site++)
        weights[site] /= (float)count;
    return true;
}

/* The opposite site, or else the nearest clean one. */
static int32_t stand_in(const EadMontage *montage, int32_t bad)
{
    int32_t found = (int32_t)montage->opposites[bad];
    if (!montage->faults[found])
        return found;
    const float *distances = distances_from(montage, bad);
    for (int32_t site = 0; site < montage->sites.n_sites; site++)
        if (!montage->faults[site]
            && (montage->faults[found] || distances[site] < distances[found]))
            found = site;
    return found;
}

void ead_reference(const EadMontage *montage, const EadLoops *loops, const EadRows *signal,
                   float *average)
{
    const int32_t n_sites = montage->sites.n_sites;
    const size_t row_bytes = (size_t)signal->n_columns * sizeof(float);
    float weights[EAD_MOST_SITES];
    for (int32_t group = 0; group < n_sites; group++) {
        if (!weigh(montage, group, weights))
            continue;
        loops->add_mix(weights, signal, memset(average, 0, row_bytes));
        for (int32_t site = 0; site < n_sites; site++)
            if (ead_is_member(montage, site, group))
                ead_add_row(loops, -1, average, signal->n_columns, ead_row(signal, site));
    }
    for (int32_t site = 0; site < n_sites; site++) {
        if (montage->faults[site] && montage->sites.is_fixed)
            memmove(ead_row(signal, site), ead_row(signal, stand_in(montage, site)), row_bytes);
        else if (montage->faults[site])
            memset(ead_row(signal, site), 0, row_bytes);
    }
}

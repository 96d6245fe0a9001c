#include "montage.h"

#include <string.h>

void ead_load_sites(EadLoader *loader, EadSites *sites)
{
    const int32_t n_sites = sites->n_sites = ead_read_int(loader, 1, EAD_MOST_SITES);
    sites->is_fixed = ead_read_flag(loader);
    sites->regions = ead_read_array(loader, (uint64_t)n_sites);
    sites->depths = ead_read_array(loader, (uint64_t)n_sites);
    sites->reaches = ead_read_array(loader, (uint64_t)n_sites);
    for (int32_t site = 0; !loader->failed && site < n_sites; site++)
        ead_require(loader, sites->depths[site] < sites->reaches[site]);
}

void ead_find_voters(const EadSites *sites, const int8_t *faults, bool *voters)
{
    int reach = UINT8_MAX;
    for (int32_t site = 0; site < sites->n_sites; site++)
        if (!faults[site] && sites->reaches[site] < reach)
            reach = sites->reaches[site];
    for (int32_t site = 0; site < sites->n_sites; site++)
        voters[site] = !faults[site] && sites->depths[site] < reach;
}

void ead_load_montage(EadLoader *loader, EadMontage *montage)
{
    ead_load_sites(loader, &montage->sites);
    const uint64_t n_sites = (uint64_t)montage->sites.n_sites;
    const int32_t n_traces = montage->n_traces = ead_read_int(loader, 1, EAD_MOST_CHANNELS);
    const int32_t n_nodes = montage->n_nodes =
        ead_read_int(loader, (int32_t)n_sites, (int32_t)n_sites + 2 * n_traces);
    montage->ends = ead_read_indices(loader, 2 * (uint64_t)n_traces, (uint32_t)n_nodes);
    montage->is_averaged = ead_read_flag(loader);
    montage->keeps_reference = ead_read_flag(loader);
    montage->fewest_for_median = ead_read_int(loader, 1, INT32_MAX);
    montage->dense_sites = ead_read_int(loader, 0, EAD_MOST_SITES);
    montage->bad_share = ead_read_double(loader);
    ead_require(loader, montage->bad_share < 1); /* so a usable epoch has a clean site */
    montage->positions = ead_read_array(loader, 3 * n_sites * sizeof(float));
    montage->distances = ead_read_array(loader, n_sites * n_sites * sizeof(float));
    montage->opposites = ead_read_indices(loader, n_sites, (uint32_t)n_sites);

    montage->roots = ead_keep(loader, n_nodes * sizeof(int32_t));
    float *potentials = ead_keep(loader, (uint64_t)n_nodes * n_traces * sizeof(float));
    montage->potentials = (EadRows){potentials, n_nodes, n_traces, n_traces};
    montage->faults = ead_keep(loader, n_sites);
    montage->groups = ead_keep(loader, n_sites);
}

/* Hang the tree that holds the trace's site on the tree that holds its reference. */
static void join(EadMontage *montage, int32_t trace)
{
    const uint32_t site = montage->ends[2 * trace], reference = montage->ends[2 * trace + 1];
    int32_t *roots = montage->roots;
    roots[site] = roots[site] == EAD_NO_GROUP ? (int32_t)site : roots[site];
    roots[reference] = roots[reference] == EAD_NO_GROUP ? (int32_t)reference : roots[reference];
    const int32_t joining = roots[site];
    if (joining == roots[reference])
        return;
    float *own = ead_row(&montage->potentials, (ptrdiff_t)site);
    const float *base = ead_row(&montage->potentials, (ptrdiff_t)reference);
    for (int32_t node = 0; node < montage->n_nodes; node++) {
        if (roots[node] != joining || node == (int32_t)site)
            continue;
        float *potential = ead_row(&montage->potentials, node);
        for (int32_t i = 0; i < trace; i++)
            potential[i] += base[i] - own[i];
        potential[trace] = 1;
        roots[node] = roots[reference];
    }
    memcpy(own, base, (size_t)trace * sizeof *own);
    own[trace] = 1;
    roots[site] = roots[reference];
}

static int8_t first_fault(const EadMontage *montage, int32_t site, const int8_t *trace_faults)
{
    for (int32_t end = 0; end < 2 * montage->n_traces; end++)
        if (montage->ends[end] == (uint32_t)site)
            return trace_faults[end / 2];
    return EAD_MISSING;
}

void ead_solve_wiring(EadMontage *montage, const int8_t *trace_faults)
{
    memset(montage->potentials.values, 0,
           (size_t)montage->n_nodes * (size_t)montage->n_traces * sizeof(float));
    for (int32_t node = 0; node < montage->n_nodes; node++)
        montage->roots[node] = EAD_NO_GROUP;
    for (int32_t trace = 0; trace < montage->n_traces; trace++)
        if (!trace_faults[trace])
            join(montage, trace);

    int8_t n_groups = 0;
    for (int32_t site = 0; site < montage->sites.n_sites; site++) {
        montage->faults[site] = EAD_NO_FAULT;
        if (montage->roots[site] == EAD_NO_GROUP) {
            montage->faults[site] = first_fault(montage, site, trace_faults);
            montage->groups[site] = EAD_NO_GROUP;
            continue;
        }
        int32_t first = 0;
        while (montage->roots[first] != montage->roots[site])
            first++;
        montage->groups[site] = (int8_t)(first < site ? montage->groups[first] : n_groups++);
    }
}

int32_t ead_count_sites(const EadMontage *montage, EadFault fault)
{
    int32_t count = 0;
    for (int32_t site = 0; site < montage->sites.n_sites; site++)
        count += montage->faults[site] == (int8_t)fault;
    return count;
}

bool ead_is_member(const EadMontage *montage, int32_t site, int32_t group)
{
    return montage->groups[site] == group && !montage->faults[site];
}

int32_t ead_count_members(const EadMontage *montage, int32_t group)
{
    int32_t count = 0;
    for (int32_t site = 0; site < montage->sites.n_sites; site++)
        count += ead_is_member(montage, site, group);
    return count;
}

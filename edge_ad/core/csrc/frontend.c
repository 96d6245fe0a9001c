#include "frontend.h"

#include <math.h>

void ead_load_frontend(EadLoader *loader, EadFrontEnd *frontend)
{
    *frontend = (EadFrontEnd){.loops = ead_loops(loader->path)};
    ead_load_montage(loader, &frontend->montage);
    const int32_t n_sites = frontend->montage.sites.n_sites;
    const int32_t n_times = ead_read_int(loader, 8, EAD_MOST_EPOCH_TIMES);
    ead_load_epocher(loader, &frontend->epocher, (uint64_t)n_sites * (uint64_t)n_times);
    ead_require(loader, frontend->epocher.n_traces == frontend->montage.n_traces);
    frontend->signal = (EadRows){frontend->epocher.samples.values, n_sites, n_times, n_times};
    frontend->trace_faults = ead_keep(loader, (uint64_t)frontend->epocher.n_traces);
    frontend->heavy_hum = ead_keep(loader, frontend->epocher.n_traces * sizeof(bool));
    ead_need_scratch(loader, n_times * sizeof(float)); /* for the average reference */

    ead_load_conditioner(loader, frontend);
    ead_load_limits(loader, frontend);
    frontend->removes_lines = ead_read_flag(loader);
    if (frontend->removes_lines)
        ead_load_lines(loader, frontend);
    ead_load_spectrum(loader, &frontend->spectrum, n_sites, n_times);
    ead_load_traits(loader, frontend);
}

void ead_check_epoch(EadFrontEnd *frontend, void *scratch)
{
    ead_check_raw(frontend);
    ead_condition(frontend, scratch);
    frontend->lines.n_found = 0;
    frontend->lines.has_searched =
        frontend->removes_lines && ead_count_sites(&frontend->montage, EAD_NO_FAULT);
    if (frontend->lines.has_searched)
        ead_remove_lines(frontend, scratch);
    ead_find_artefacts(frontend, scratch);
}

static bool is_silent(const EadFrontEnd *frontend)
{
    const ptrdiff_t n_times = frontend->signal.n_columns;
    for (ptrdiff_t site = 0; site < frontend->signal.n_rows; site++) {
        const float *row = ead_row(&frontend->signal, site);
        const float rms = sqrtf(frontend->loops->dot(row, row, n_times) / (float)n_times);
        if (!(rms < frontend->limits.flat_rms))
            return false;
    }
    return true;
}

void ead_finish_epoch(EadFrontEnd *frontend, void *scratch)
{
    EadMontage *montage = &frontend->montage;
    frontend->rejected = ead_gate(montage);
    frontend->is_humming = ead_voters_hum(frontend);
    if (!frontend->rejected && frontend->epocher.n_bridged_here > frontend->limits.most_bridged)
        frontend->rejected = EAD_PACKET_LOSS;
    if (frontend->rejected)
        return;
    const float close_coupling = ead_close_coupling(frontend);
    ead_reference(montage, frontend->loops, &frontend->signal, scratch);
    if (!montage->sites.is_fixed && is_silent(frontend)) {
        for (int32_t site = 0; site < montage->sites.n_sites; site++)
            if (!montage->faults[site])
                montage->faults[site] = EAD_FLAT;
        frontend->rejected = EAD_FLAT;
        return;
    }
    ead_measure_spectrum(&frontend->spectrum, &frontend->signal, scratch);
    ead_measure_traits(frontend, close_coupling, scratch);
}

/* Which channels of an epoch are not EEG, and why. */
#include <math.h>
#include <string.h>

#include "frontend.h"

static const double CLIPPED_SHARE = 0.05, AT_RAIL_SHARE = 0.01, RAIL_MARGIN = 1e-3;
static const double CERTAIN_RAIL_UV = 1e5, LARGEST_UV = 1e12;
static const float LEAST_CLIPPED_UV = 10;
static const float FLAT_RATIO = 0.08F, HUM_RATIO = 8, LOUD_RATIO = 5, BLINK_RATIO = 8;
static const float HEAVY_HUM_RATIO = 2;
static const float SD_PER_MEDIAN_SIZE = 1.48F;
enum { QUIET_STEP = 8 };

/* A site, against the median of its group. */
typedef struct {
    float rms, peak, alpha_energy, muscle_energy, median_size;
} Findings;

typedef struct {
    Findings *findings;
    const float **rows;
    float *signal_median, *rhythms_median, *spare;
    void *sorting;
} Work;

static Work lay_out(const EadFrontEnd *frontend, EadScratch *scratch)
{
    const uint64_t n_sites = (uint64_t)frontend->signal.n_rows;
    const uint64_t n_times = (uint64_t)frontend->signal.n_columns;
    Work work;
    work.findings = ead_take(scratch, n_sites * sizeof(Findings));
    work.rows = ead_take(scratch, n_sites * sizeof(float *));
    work.signal_median = ead_take_floats(scratch, n_times);
    work.rhythms_median = ead_take_floats(scratch, (uint64_t)frontend->rhythms.n_columns);
    work.spare = ead_take_floats(scratch, n_sites + n_times / QUIET_STEP + 1);
    work.sorting = ead_take_floats(scratch, n_sites * EAD_MEDIAN_VECTORS * frontend->loops->lanes);
    return work;
}

void ead_load_limits(EadLoader *loader, EadFrontEnd *frontend)
{
    EadLimits *limits = &frontend->limits;
    limits->flat_rms = ead_read_float(loader);
    limits->hum_rms = ead_read_float(loader);
    limits->peak = ead_read_float(loader);
    limits->blink_peak = ead_read_float(loader);
    limits->muscle_rms = ead_read_float(loader);
    limits->most_bridged = ead_read_int(loader, 0, EAD_MOST_TIMES);
    limits->stuck_times = ead_read_int(loader, 1, EAD_MOST_TIMES);
    if (ead_read_flag(loader))
        limits->rails = ead_read_array(loader, 2 * sizeof(double) * frontend->epocher.n_traces);
    EadScratch measuring = {0};
    lay_out(frontend, &measuring);
    ead_need_scratch(loader, measuring.n_taken);
}

static bool is_stuck(const float *row, ptrdiff_t n_times, ptrdiff_t piece)
{
    for (ptrdiff_t start = 0; start + piece <= n_times; start += piece) {
        ptrdiff_t n_same = 1;
        while (n_same < piece && row[start + n_same] == row[start])
            n_same++;
        if (n_same == piece)
            return true;
    }
    return false;
}

static EadFault raw_fault(const EadFrontEnd *frontend, int32_t trace)
{
    const EadLoops *loops = frontend->loops;
    const float *row = ead_row(&frontend->epocher.samples, trace);
    const int32_t n_times = frontend->epocher.n_times;
    const double origin = frontend->epocher.origins[trace];
    const EadRange range = loops->range(row, n_times);
    const double bottom = origin + range.lowest, top = origin + range.highest;
    const double size = fmax(-bottom, top);
    if (!range.is_finite || !(size < LARGEST_UV))
        return EAD_NON_FINITE;
    if (range.highest > range.lowest + LEAST_CLIPPED_UV
        && loops->count_outside(row, n_times, range.lowest, range.highest)
               > CLIPPED_SHARE * n_times)
        return EAD_RAILED;
    if (frontend->limits.rails) {
        const double *rails = frontend->limits.rails + 2 * trace;
        const double margin = RAIL_MARGIN * (rails[1] - rails[0]);
        const double low = rails[0] + margin, high = rails[1] - margin;
        if ((bottom <= low || top >= high)
            && loops->count_outside(row, n_times, (float)(low - origin), (float)(high - origin))
                   > AT_RAIL_SHARE * n_times)
            return EAD_RAILED;
    }
    if (is_stuck(row, n_times, frontend->limits.stuck_times))
        return size >= CERTAIN_RAIL_UV ? EAD_RAILED : EAD_FLAT;
    return EAD_NO_FAULT;
}

void ead_check_raw(EadFrontEnd *frontend)
{
    const EadEpocher *epocher = &frontend->epocher;
    for (int32_t trace = 0; trace < epocher->n_traces; trace++) {
        const EadFault fault =
            ead_is_marked(epocher, trace) ? EAD_MARKED_BAD : raw_fault(frontend, trace);
        frontend->trace_faults[trace] = (int8_t)fault;
        if (fault)
            memset(ead_row(&epocher->samples, trace), 0, (size_t)epocher->n_times * sizeof(float));
    }
}

/* Copy the values of the working traces, and return their number. */
static ptrdiff_t of_working(const EadFrontEnd *frontend, const float *values, float *out)
{
    ptrdiff_t n = 0;
    for (int32_t trace = 0; trace < frontend->epocher.n_traces; trace++)
        if (!frontend->trace_faults[trace])
            out[n++] = values[trace];
    return n;
}

void ead_check_electrodes(EadFrontEnd *frontend, const float *mains_rms, const float *rms,
                          float *spare)
{
    const ptrdiff_t n = of_working(frontend, mains_rms, spare);
    if (!n)
        return;
    const EadLimits *limits = &frontend->limits;
    const float most_hum = fmaxf(limits->hum_rms, HUM_RATIO * ead_select(spare, n, (n - 1) / 4));
    of_working(frontend, rms, spare);
    const float least_rms = fmaxf(limits->flat_rms, FLAT_RATIO * ead_median(spare, n));
    for (int32_t trace = 0; trace < frontend->epocher.n_traces; trace++) {
        int8_t *fault = &frontend->trace_faults[trace];
        if (!*fault && rms[trace] < least_rms)
            *fault = EAD_FLAT;
        else if (!*fault && mains_rms[trace] > most_hum)
            *fault = EAD_HUMMING;
        frontend->heavy_hum[trace] = mains_rms[trace] > HEAVY_HUM_RATIO * limits->hum_rms;
    }
}

bool ead_voters_hum(const EadFrontEnd *frontend)
{
    const EadMontage *montage = &frontend->montage;
    bool quiet_voters[EAD_MOST_SITES];
    ead_find_voters(&montage->sites, montage->faults, quiet_voters);
    for (int32_t end = 0; end < 2 * montage->n_traces; end++)
        if (frontend->heavy_hum[end / 2] && !frontend->trace_faults[end / 2]
            && montage->ends[end] < (uint32_t)montage->sites.n_sites)
            quiet_voters[montage->ends[end]] = false;
    for (int32_t site = 0; site < montage->sites.n_sites; site++)
        if (quiet_voters[site])
            return false;
    return true;
}

/* The median over the sites of `group`, or 0 if they are too few to be set against it. */
static void find_median(const EadFrontEnd *frontend, int32_t group, const EadRows *rows,
                        const Work *work, float *median)
{
    ptrdiff_t n = 0;
    for (int32_t site = 0; site < rows->n_rows; site++)
        if (ead_is_member(&frontend->montage, site, group))
            work->rows[n++] = ead_row(rows, site);
    if (n >= frontend->montage.fewest_for_median)
        frontend->loops->medians(work->rows, n, rows->n_columns, median, work->sorting);
    else
        memset(median, 0, (size_t)rows->n_columns * sizeof *median);
}

static Findings examine(const EadFrontEnd *frontend, int32_t site, const Work *work)
{
    const EadLoops *loops = frontend->loops;
    const ptrdiff_t n_times = frontend->signal.n_columns;
    const ptrdiff_t n_alpha = frontend->conditioner.n_alpha;
    const float *rhythms = ead_row(&frontend->rhythms, site);
    const EadSize size =
        loops->deviation(ead_row(&frontend->signal, site), work->signal_median, n_times);
    const EadSize muscle = loops->deviation(rhythms + n_alpha, work->rhythms_median + n_alpha,
                                            frontend->conditioner.n_muscle);
    return (Findings){
        .rms = sqrtf(size.energy / (float)n_times),
        .peak = size.peak,
        .alpha_energy = loops->deviation(rhythms, work->rhythms_median, n_alpha).energy,
        .muscle_energy = muscle.energy,
    };
}

static float median_size(const EadFrontEnd *frontend, int32_t site, const Work *work)
{
    const float *row = ead_row(&frontend->signal, site);
    ptrdiff_t n = 0;
    for (ptrdiff_t t = 0; t < frontend->signal.n_columns; t += QUIET_STEP)
        work->spare[n++] = fabsf(row[t] - work->signal_median[t]);
    return ead_median(work->spare, n);
}

/* Fill the findings of the clean sites. Their median sizes are slow to find, and often needless. */
static void examine_groups(const EadFrontEnd *frontend, const Work *work, bool median_sizes)
{
    const EadMontage *montage = &frontend->montage;
    for (int32_t group = 0; ead_count_members(montage, group); group++) {
        find_median(frontend, group, &frontend->signal, work, work->signal_median);
        if (!median_sizes)
            find_median(frontend, group, &frontend->rhythms, work, work->rhythms_median);
        for (int32_t site = 0; site < montage->sites.n_sites; site++) {
            if (ead_is_member(montage, site, group) && median_sizes)
                work->findings[site].median_size = median_size(frontend, site, work);
            else if (ead_is_member(montage, site, group))
                work->findings[site] = examine(frontend, site, work);
        }
    }
}

/* The median over the clean sites of their RMS, or else of their median size. */
static float typical(const EadMontage *montage, const Work *work, bool median_sizes)
{
    ptrdiff_t n = 0;
    for (int32_t site = 0; site < montage->sites.n_sites; site++)
        if (!montage->faults[site])
            work->spare[n++] =
                median_sizes ? work->findings[site].median_size : work->findings[site].rms;
    return ead_median(work->spare, n);
}

void ead_find_artefacts(EadFrontEnd *frontend, void *scratch)
{
    const Work work = lay_out(frontend, &(EadScratch){.start = scratch});
    const EadLimits *limits = &frontend->limits;
    EadMontage *montage = &frontend->montage;
    const int32_t n_sites = montage->sites.n_sites;
    for (int32_t site = 0; site < n_sites; site++)
        if (montage->faults[site] == EAD_ARTEFACT)
            montage->faults[site] = EAD_NO_FAULT;
    if (!ead_count_sites(montage, EAD_NO_FAULT))
        return;

    examine_groups(frontend, &work, false);
    const float typical_rms = typical(montage, &work, false);
    float quiet = typical_rms;
    bool may_blink = false;
    for (int32_t site = 0; site < n_sites; site++)
        may_blink |= !montage->faults[site] && work.findings[site].peak > limits->blink_peak;
    if (may_blink && montage->dense_sites) {
        examine_groups(frontend, &work, true);
        quiet = SD_PER_MEDIAN_SIZE * typical(montage, &work, true);
    }

    for (int32_t site = 0; site < n_sites; site++) {
        if (montage->faults[site])
            continue;
        const Findings own = work.findings[site];
        const bool spiky = own.peak > fmaxf(limits->blink_peak, BLINK_RATIO * quiet);
        const bool loud = own.rms > fmaxf(limits->blink_peak / 2, LOUD_RATIO * typical_rms);
        const bool mostly_alpha = own.alpha_energy > own.rms * own.rms / 2;
        if (own.peak > limits->peak || ((spiky || loud) && !mostly_alpha)
            || own.muscle_energy > limits->muscle_rms * limits->muscle_rms)
            montage->faults[site] = EAD_ARTEFACT;
    }
}

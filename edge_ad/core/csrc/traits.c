/* Broad traits that all resting EEG shares, and that other signals lack. */
#include <math.h>

#include "frontend.h"

enum { LOW_HZ = 2, N_BANDS = 27, CLINICAL_SITES = 19 };
static const float TINY = 1e-20F, TINY_SQUARE = 1e-18F;
static const float NEAREST_OF_19 = 0.5F, CLOSE = 0.7F, USUAL_COUPLING = 0.5F;
static const float RHYTHM_WIDTH_HZ = 2, RHYTHM_REACH = 2.3F; /* widths, where its gain ends */

typedef struct {
    EadRows parts, envelope;
    void *transform;
} Work;

static Work lay_out(const EadFrontEnd *frontend, EadScratch *scratch)
{
    const EadWaxing *waxing = &frontend->waxing;
    Work work;
    work.parts = ead_take_rows(scratch, 1, waxing->to_parts.n_outputs);
    work.envelope = ead_take_rows(scratch, 1, waxing->to_envelope.n_outputs);
    EadScratch second = *scratch;
    work.transform = ead_take_for_transform(scratch, frontend->loops, &waxing->to_parts);
    ead_take_for_transform(&second, frontend->loops, &waxing->to_envelope);
    ead_make_room(scratch, &second);
    return work;
}

void ead_load_traits(EadLoader *loader, EadFrontEnd *frontend)
{
    EadWaxing *waxing = &frontend->waxing;
    waxing->hz_per_bin = ead_read_float(loader);
    ead_load_transform(loader, &waxing->to_parts);
    ead_load_transform(loader, &waxing->to_envelope);
    ead_require(loader, waxing->to_parts.n_inputs == frontend->signal.n_columns);
    ead_require(loader, waxing->to_parts.n_outputs == waxing->to_envelope.n_inputs);
    EadScratch measuring = {0};
    lay_out(frontend, &measuring);
    ead_need_scratch(loader, measuring.n_taken);
}

/* The nearest other clean site, or else the first clean one, at an infinite distance. */
static int32_t neighbour(const EadMontage *montage, int32_t site, int32_t n_good, float *distance)
{
    const int32_t n_sites = montage->sites.n_sites;
    const float least = n_good > CLINICAL_SITES ? NEAREST_OF_19 : 0;
    int32_t nearest = -1;
    for (int32_t other = 0; other < n_sites; other++) {
        float apart = montage->distances[site * n_sites + other];
        apart = other == site || apart < least ? INFINITY : apart;
        if (!montage->faults[other] && (nearest < 0 || apart < *distance)) {
            nearest = other;
            *distance = apart;
        }
    }
    return nearest;
}

static float product(const EadFrontEnd *frontend, int32_t first, int32_t second)
{
    const EadRows *signal = &frontend->signal;
    return frontend->loops->dot(ead_row(signal, first), ead_row(signal, second), signal->n_columns);
}

static float length(const EadFrontEnd *frontend, int32_t site)
{
    return sqrtf(product(frontend, site, site)) + TINY;
}

static float correlation(const EadFrontEnd *frontend, int32_t first, int32_t second)
{
    return product(frontend, first, second) / length(frontend, first) / length(frontend, second);
}

float ead_close_coupling(const EadFrontEnd *frontend)
{
    const EadMontage *montage = &frontend->montage;
    const int32_t n_good = ead_count_sites(montage, EAD_NO_FAULT);
    if (n_good >= montage->dense_sites || !montage->keeps_reference)
        return NAN;
    float sum = 0;
    int32_t n_close = 0;
    for (int32_t site = 0; site < montage->sites.n_sites; site++) {
        if (montage->faults[site])
            continue;
        float distance = INFINITY;
        const int32_t nearest = neighbour(montage, site, n_good, &distance);
        if (distance < CLOSE) {
            sum += correlation(frontend, site, nearest);
            n_close++;
        }
    }
    return n_close ? fminf(sum / (float)n_close, USUAL_COUPLING) : NAN;
}

/* The RMS distance of the clean sites from their centre. */
static float spread(const EadMontage *montage, int32_t n_good)
{
    float variance = 0;
    for (int32_t axis = 0; axis < 3; axis++) {
        float sum = 0, squares = 0;
        for (int32_t site = 0; site < montage->sites.n_sites; site++) {
            const float position = montage->faults[site] ? 0 : montage->positions[3 * site + axis];
            sum += position;
            squares += position * position;
        }
        variance += (squares - sum * sum / (float)n_good) / (float)n_good;
    }
    return sqrtf(variance);
}

static float sum_of(const float *powers, ptrdiff_t n)
{
    float sum = 0;
    for (ptrdiff_t i = 0; i < n; i++)
        sum += powers[i] + TINY;
    return sum;
}

static void add_site(EadFrontEnd *frontend, int32_t site, int32_t n_good)
{
    const float log_10 = 2.302585093F;
    const float n_times = (float)frontend->signal.n_columns;
    const float *powers = ead_row(&frontend->spectrum.powers, site) + LOW_HZ;
    const ptrdiff_t third = N_BANDS / 3;
    float distance = INFINITY;
    const int32_t nearest = neighbour(&frontend->montage, site, n_good, &distance);
    const EadMoments steps =
        frontend->loops->step_moments(ead_row(&frontend->signal, site), frontend->signal.n_columns);
    const float squares = steps.squares / (n_times - 1) + TINY_SQUARE;
    const float fourths = steps.fourths / (n_times - 1) + TINY_SQUARE * TINY_SQUARE;

    float *traits = frontend->traits;
    traits[EAD_AMPLITUDE] += log10f(length(frontend, site) / sqrtf(n_times));
    traits[EAD_SLOPE] += log10f(sum_of(powers, third) / sum_of(powers + N_BANDS - third, third));
    traits[EAD_FLATNESS] +=
        ead_mean_log(powers, N_BANDS, 1, TINY) / log_10 - log10f(sum_of(powers, N_BANDS) / N_BANDS);
    traits[EAD_COUPLING] += correlation(frontend, site, nearest);
    traits[EAD_SPIKINESS] += log10f(fourths / squares / squares);
}

static float waxing_of(const EadFrontEnd *frontend, int32_t site, int32_t hz, const Work *work)
{
    const EadWaxing *waxing = &frontend->waxing;
    const EadRows row = ead_some_rows(&frontend->signal, site, 1);
    frontend->loops->transform(&waxing->to_parts, &row, &work->parts, work->transform);
    for (ptrdiff_t part = 0; part < work->parts.n_columns; part++) {
        const ptrdiff_t bin = part / 2;
        const float offset = ((float)bin * waxing->hz_per_bin - (float)hz) / RHYTHM_WIDTH_HZ;
        const float square = offset * offset;
        work->parts.values[part] *= fabsf(offset) < RHYTHM_REACH ? expf(-square * square) : 0;
    }
    frontend->loops->transform(&waxing->to_envelope, &work->parts, &work->envelope,
                               work->transform);
    float *envelope = work->envelope.values;
    const ptrdiff_t n = work->envelope.n_columns;
    float mean = 0;
    for (ptrdiff_t t = 0; t < n; t++)
        mean += envelope[t] = sqrtf(envelope[t]);
    mean /= (float)n;
    for (ptrdiff_t t = 0; t < n; t++)
        envelope[t] -= mean;
    return sqrtf(frontend->loops->dot(envelope, envelope, n) / (float)n) / (mean + TINY);
}

void ead_measure_traits(EadFrontEnd *frontend, float close_coupling, void *scratch)
{
    const Work work = lay_out(frontend, &(EadScratch){.start = scratch});
    const EadMontage *montage = &frontend->montage;
    const int32_t n_good = ead_count_sites(montage, EAD_NO_FAULT);
    float *traits = frontend->traits;
    for (int trait = 0; trait < EAD_N_TRAITS; trait++)
        traits[trait] = 0;

    float strongest = -1;
    int32_t strongest_site = 0, strongest_hz = LOW_HZ;
    for (int32_t site = 0; site < montage->sites.n_sites; site++) {
        if (montage->faults[site])
            continue;
        add_site(frontend, site, n_good);
        const float *powers = ead_row(&frontend->spectrum.powers, site);
        for (int32_t hz = LOW_HZ; hz < LOW_HZ + N_BANDS; hz++)
            if (powers[hz] > strongest) {
                strongest = powers[hz];
                strongest_site = site;
                strongest_hz = hz;
            }
    }
    for (int trait = 0; trait < EAD_N_TRAITS; trait++)
        traits[trait] /= (float)n_good;
    traits[EAD_WAXING] = waxing_of(frontend, strongest_site, strongest_hz, &work);
    if (n_good < montage->dense_sites) {
        traits[EAD_AMPLITUDE] -= log10f(fminf(1, spread(montage, n_good))) / 2;
        traits[EAD_COUPLING] = close_coupling;
    }
}

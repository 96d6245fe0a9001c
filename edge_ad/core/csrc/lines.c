/* Finding interference lines, and subtracting them. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "frontend.h"

static const float PEAK = 4, SUSPECT = 25, CERTAIN = 150;
static const float FRONT_WEIGHT = 0.3F, REACH_HZ = 0.6F;
static const double RECURRING_SHARE = 0.8;
enum { SIDE_BINS = 4, MEMORY_EPOCHS = 10, ENVELOPES = 4, MOST_WAVES = 2 * ENVELOPES };

typedef struct {
    float *power, *sharpness;
    /* While the power is measured: */
    float *average;
    EadRows referenced, by_site;
    void *transform;
    /* In the same memory, while a line is fitted: */
    EadRows weights, stretch;
} Work;

static EadBasis basis_at(const EadFrontEnd *frontend, double cycles, int32_t n_envelopes)
{
    return (EadBasis){
        .loops = frontend->loops,
        .n_times = (int32_t)frontend->signal.n_columns,
        .n_envelopes = n_envelopes,
        .n_carriers = 1,
        .cycles = {cycles},
    };
}

static Work lay_out(const EadFrontEnd *frontend, EadScratch *scratch)
{
    const EadTransform *power = &frontend->lines.power;
    Work work;
    work.power = ead_take_zeros(scratch, (uint64_t)power->n_outputs * sizeof(float));
    /* There is a spare place at each end, so that every place has two neighbours. */
    work.sharpness = ead_take_zeros(scratch, (frontend->lines.n_places + 2ULL) * sizeof(float));

    EadScratch fitting = *scratch;
    const EadBasis widest = basis_at(frontend, 0, ENVELOPES);
    work.weights = ead_take_rows(&fitting, frontend->signal.n_rows, MOST_WAVES);
    work.stretch = ead_take_for_basis(&fitting, &widest);

    work.average = ead_take_floats(scratch, (uint64_t)frontend->signal.n_columns);
    work.referenced = ead_take_rows(scratch, frontend->loops->lanes, power->n_inputs);
    work.by_site = ead_take_rows(scratch, frontend->loops->lanes, power->n_outputs);
    work.transform = ead_take_for_transform(scratch, frontend->loops, power);
    ead_make_room(scratch, &fitting);
    return work;
}

void ead_load_lines(EadLoader *loader, EadFrontEnd *frontend)
{
    EadLines *lines = &frontend->lines;
    ead_load_transform(loader, &lines->power);
    const int32_t n_bins = lines->power.n_outputs;
    lines->first_place = ead_read_int(loader, 1, n_bins);
    lines->n_places = ead_read_int(loader, 1, n_bins - lines->first_place - 1);
    lines->places_per_bin = ead_read_int(loader, 1, n_bins);
    lines->hz_per_place = ead_read_float(loader);
    lines->tiny = ead_read_float(loader);
    lines->sfreq = ead_read_double(loader);
    ead_require(loader, lines->sfreq > 0 && lines->power.n_inputs <= frontend->signal.n_columns);
    lines->recurrence = ead_keep(loader, lines->n_places * sizeof(double));
    EadScratch measuring = {0};
    lay_out(frontend, &measuring);
    ead_need_scratch(loader, measuring.n_taken);
}

/* Add the power of the first `n` referenced rows, each by its weight and not by its size. */
static void add_power(const EadFrontEnd *frontend, const Work *work, const float *weights,
                      ptrdiff_t n)
{
    const EadLines *lines = &frontend->lines;
    const EadRows referenced = ead_some_rows(&work->referenced, 0, n);
    const EadRows by_site = ead_some_rows(&work->by_site, 0, n);
    frontend->loops->transform(&lines->power, &referenced, &by_site, work->transform);
    const ptrdiff_t n_sampled = (lines->n_places - 1) / lines->places_per_bin + 1;
    float shares[EAD_MOST_LANES];
    float least = 0;
    for (ptrdiff_t row = 0; row < n; row++) {
        const float *sampled = ead_row(&by_site, row) + lines->first_place;
        shares[row] = weights[row]
                      / expf(ead_mean_log(sampled, n_sampled, lines->places_per_bin, lines->tiny));
        least += shares[row] * lines->tiny;
    }
    frontend->loops->add_mix(shares, &by_site, work->power);
    for (ptrdiff_t bin = 0; bin < by_site.n_columns; bin++)
        work->power[bin] += least;
}

static void measure_power(const EadFrontEnd *frontend, const Work *work)
{
    const EadMontage *montage = &frontend->montage;
    const EadLoops *loops = frontend->loops;
    const ptrdiff_t n_times = work->referenced.n_columns;
    float weights[EAD_MOST_LANES];
    ptrdiff_t n_waiting = 0;
    for (int32_t group = 0, size = 0; (size = ead_count_members(montage, group)); group++) {
        memset(work->average, 0, (size_t)n_times * sizeof(float));
        for (int32_t site = 0; size > 1 && site < montage->sites.n_sites; site++)
            if (ead_is_member(montage, site, group))
                ead_add_row(loops, 1 / (float)size, ead_row(&frontend->signal, site), n_times,
                            work->average);
        for (int32_t site = 0; site < montage->sites.n_sites; site++) {
            if (!ead_is_member(montage, site, group))
                continue;
            float *row = ead_row(&work->referenced, n_waiting);
            memcpy(row, ead_row(&frontend->signal, site), (size_t)n_times * sizeof(float));
            ead_add_row(loops, -1, work->average, n_times, row);
            weights[n_waiting++] = montage->sites.regions[site] & EAD_AT_BACK ? 1 : FRONT_WEIGHT;
            if (n_waiting == loops->lanes) {
                add_power(frontend, work, weights, n_waiting);
                n_waiting = 0;
            }
        }
    }
    if (n_waiting)
        add_power(frontend, work, weights, n_waiting);
}

static float sharpness_at(const EadLines *lines, const float *power, int32_t place)
{
    if (!(power[place] >= power[place - 1] && power[place] > power[place + 1]))
        return 0;
    const int32_t last = lines->power.n_outputs - 1;
    float sides = 0;
    for (int32_t bins = -SIDE_BINS; bins <= SIDE_BINS; bins++) {
        const int32_t side = abs(place + bins * lines->places_per_bin);
        sides += bins ? power[side < last ? side : last] : 0;
    }
    return power[place] * 2 * SIDE_BINS / sides;
}

/* Factor the symmetric `gram` into L D L', in place. False if rounding has left it singular. */
static bool factor(const EadRows *gram)
{
    for (ptrdiff_t i = 0; i < gram->n_rows; i++) {
        float *row = ead_row(gram, i);
        for (ptrdiff_t j = 0; j <= i; j++) {
            const float *earlier = ead_row(gram, j);
            for (ptrdiff_t k = 0; k < j; k++)
                row[j] -= row[k] * earlier[k] * ead_row(gram, k)[k];
            if (j < i)
                row[j] /= earlier[j];
        }
        if (!(row[i] > 0))
            return false;
    }
    return true;
}

static void solve(const EadRows *factored, float *values)
{
    const ptrdiff_t n = factored->n_rows, stride = factored->stride;
    const float *matrix = factored->values;
    for (ptrdiff_t i = 0; i < n; i++)
        for (ptrdiff_t k = 0; k < i; k++)
            values[i] -= matrix[i * stride + k] * values[k];
    for (ptrdiff_t i = n - 1; i >= 0; i--) {
        values[i] /= matrix[i * stride + i];
        for (ptrdiff_t k = i + 1; k < n; k++)
            values[i] -= matrix[k * stride + i] * values[k];
    }
}

/* The amplitude of envelope `k`, from a site's weights of `n` cosines and `n` sines. */
static EadComplex amplitude(const float *weights, ptrdiff_t n, ptrdiff_t k)
{
    return (EadComplex){weights[k], -weights[n + k]};
}

/* Replace each site's fit by the weights that cancel a line which wanders alike at all sites. */
static void share_wandering(const EadRows *weights)
{
    const ptrdiff_t n = weights->n_columns / 2;
    EadComplex mean = {0}, shares[ENVELOPES] = {{0}};
    for (ptrdiff_t site = 0; site < weights->n_rows; site++) {
        const EadComplex steady = amplitude(ead_row(weights, site), n, 0);
        mean.real += steady.real / (float)weights->n_rows;
        mean.imag += steady.imag / (float)weights->n_rows;
    }
    float energy = 0;
    for (ptrdiff_t site = 0; site < weights->n_rows; site++) {
        const EadComplex steady = amplitude(ead_row(weights, site), n, 0);
        const EadComplex conjugate = {steady.real - mean.real, mean.imag - steady.imag};
        energy += conjugate.real * conjugate.real + conjugate.imag * conjugate.imag;
        for (ptrdiff_t k = 1; k < n; k++) {
            const EadComplex term = ead_times(amplitude(ead_row(weights, site), n, k), conjugate);
            shares[k].real += term.real;
            shares[k].imag += term.imag;
        }
    }
    energy = fmaxf(energy, 1e-12F);
    for (ptrdiff_t k = 1; k < n; k++)
        shares[k] = (EadComplex){shares[k].real / energy, shares[k].imag / energy};
    shares[0] = (EadComplex){1, 0};
    for (ptrdiff_t site = 0; site < weights->n_rows; site++) {
        float *own = ead_row(weights, site);
        const EadComplex steady = amplitude(own, n, 0);
        for (ptrdiff_t k = 0; k < n; k++) {
            const EadComplex term = ead_times(steady, shares[k]);
            own[k] = -term.real;
            own[n + k] = term.imag;
        }
    }
}

static void subtract(const EadFrontEnd *frontend, const Work *work, float hz, bool wanders)
{
    const EadBasis basis = basis_at(frontend, hz / frontend->lines.sfreq, wanders ? ENVELOPES : 1);
    const ptrdiff_t n_waves = ead_count_waves(&basis);
    float products[MOST_WAVES * MOST_WAVES];
    const EadRows gram = {products, n_waves, n_waves, n_waves};
    const EadRows weights = {work->weights.values, work->weights.n_rows, n_waves, n_waves};
    const EadRows stretch = ead_some_rows(&work->stretch, 0, n_waves);
    ead_project(&basis, &frontend->signal, &weights, &gram, stretch);
    if (!factor(&gram))
        return;
    for (ptrdiff_t site = 0; site < weights.n_rows; site++)
        solve(&gram, ead_row(&weights, site));
    share_wandering(&weights);
    ead_add_waves(&basis, &weights, &frontend->signal, stretch);
}

/* A line would otherwise pass for muscle. */
static void clear_muscle(const EadFrontEnd *frontend, float hz)
{
    const EadConditioner *conditioner = &frontend->conditioner;
    for (int32_t i = 0; i < conditioner->n_muscle; i++) {
        const float own = conditioner->first_muscle_hz + (float)i * conditioner->hz_per_coefficient;
        for (ptrdiff_t site = 0; fabsf(own - hz) < REACH_HZ && site < frontend->rhythms.n_rows;
             site++)
            ead_row(&frontend->rhythms, site)[conditioner->n_alpha + i] = 0;
    }
}

/* The top of the parabola through the peak and its neighbours. */
static float peak_hz(const EadLines *lines, const float *power, int32_t place)
{
    const float before = sqrtf(power[place - 1]), after = sqrtf(power[place + 1]);
    const float offset = (before - after) / (2 * (before - 2 * sqrtf(power[place]) + after));
    return ((float)place + fminf(fmaxf(offset, -0.5F), 0.5F)) * lines->hz_per_place;
}

void ead_remove_lines(EadFrontEnd *frontend, void *scratch)
{
    const Work work = lay_out(frontend, &(EadScratch){.start = scratch});
    EadLines *lines = &frontend->lines;
    measure_power(frontend, &work);
    float *sharpness = work.sharpness + 1;
    for (int32_t i = 0; i < lines->n_places; i++)
        sharpness[i] = sharpness_at(lines, work.power, lines->first_place + i);

    lines->n_epochs += lines->n_epochs < MEMORY_EPOCHS;
    for (int32_t i = 0; i < lines->n_places; i++) {
        const bool seen = sharpness[i - 1] > PEAK || sharpness[i] > PEAK || sharpness[i + 1] > PEAK;
        /* In double precision, as eight epochs of ten fall right on the threshold. */
        lines->recurrence[i] += (seen - lines->recurrence[i]) / lines->n_epochs;
        if (!(sharpness[i] > PEAK))
            continue;
        const float least = lines->n_epochs == 1                      ? SUSPECT
                            : lines->recurrence[i] >= RECURRING_SHARE ? PEAK
                                                                      : CERTAIN;
        if (!(sharpness[i] > least))
            continue;
        const float hz = peak_hz(lines, work.power, lines->first_place + i);
        subtract(frontend, &work, hz, sharpness[i] > SUSPECT);
        clear_muscle(frontend, hz);
        if (lines->found)
            lines->found[lines->n_found++] = (EadLine){i, sharpness[i] >= CERTAIN, hz};
    }
}

/* From an epoch to what a network reads. */
#include <math.h>
#include <string.h>

#include "member.h"

enum { MOST_FILTERS = 256, MOST_PLACES = 3 };
static const float TINY = 1e-12F;
static const EadBand LOW_BETA = {13, 17}, HIGH_BETA = {24, 28};
static const float USUAL_BETA_FALL = 1.3F, FILTERED_BETA_FALL = 3.3F;

static EadBand read_band(EadLoader *loader, const EadSpectrum *spectrum)
{
    const int32_t low = ead_read_int(loader, 0, spectrum->n_bands - 2);
    return (EadBand){low, ead_read_int(loader, low + 1, spectrum->n_bands - 1)};
}

static void load_complexogram(EadLoader *loader, EadFeature *feature)
{
    Job *job = &feature->complexogram;
    *job = (Job){.n_rows = feature->n_sites, .n_times = feature->n_times};
    job->window = ead_read_int(loader, 1, feature->n_times);
    job->hop = ead_read_int(loader, 1, feature->n_times);
    job->order = ead_read_int(loader, 2, MAX_ORDER);
    job->delay = ead_read_int(loader, 1, feature->n_times);
    job->n_bands = ead_read_int(loader, 1, MOST_FILTERS);
    job->filters = ead_read_array(loader, (uint64_t)job->n_bands * COEFFICIENTS * sizeof(float));
    if (!ead_require(loader, !ead_complete_job(job)))
        return;
#ifdef EAD_WITHOUT_COMPLEXOGRAM /* which saves a microcontroller's flash */
    ead_require(loader, false);
    return;
#endif
    feature->kernel = ead_small_kernel;
#ifdef EAD_HAS_VECTORS /* or else the linker drops the others */
    Path paths[MAX_PATHS];
    if (loader->path != EAD_PORTABLE && ead_kernel_paths(paths))
        feature->kernel = paths[0];
#endif
    feature->n_values = (int32_t)(job->n_bands * job->n_windows);
    ead_need_scratch(loader, ead_job_memory(&feature->kernel, job));
}

void ead_load_feature(EadLoader *loader, EadFeature *feature, const EadSpectrum *spectrum)
{
    *feature = (EadFeature){
        .loops = ead_loops(loader->path),
        .kind = (EadFeatureKind)ead_read_int(loader, EAD_RAW, EAD_RATIO),
        .n_sites = spectrum->n_sites,
        .n_times = spectrum->periodogram.n_inputs,
        .n_values = spectrum->periodogram.n_inputs,
    };
    if (feature->kind == EAD_COMPLEXOGRAM)
        load_complexogram(loader, feature);
    if (!ead_reads_spectrum(feature))
        return;
    feature->band = read_band(loader, spectrum);
    feature->n_values = feature->band.high - feature->band.low + 1;
    if (feature->kind == EAD_RATIO) {
        feature->of = read_band(loader, spectrum);
        feature->lowpass_bias = ead_read_float(loader);
        feature->n_values = 1;
    }
    feature->n_places = ead_read_int(loader, 0, MOST_PLACES);
    feature->n_values += feature->n_places;
    feature->places =
        ead_read_array(loader, (uint64_t)feature->n_sites * feature->n_places * sizeof(float));
}

bool ead_reads_spectrum(const EadFeature *feature)
{
    return feature->kind == EAD_SPECTRAL || feature->kind == EAD_RATIO;
}

static void reverse(float *values, ptrdiff_t n)
{
    for (ptrdiff_t i = 0; i < n / 2; i++) {
        const float moved = values[i];
        values[i] = values[n - 1 - i];
        values[n - 1 - i] = moved;
    }
}

/* A bad site's row is a copy of another's. It is reversed and shifted, so as to cancel nothing. */
static void standardise(const EadFeature *feature, EadFeatureInput input, float *out)
{
    const ptrdiff_t n = feature->n_times;
    ptrdiff_t n_bad = 0;
    for (int32_t site = 0; site < feature->n_sites; site++, out += n) {
        const float *row = ead_row(input.signal, site);
        const float gain = 1 / fmaxf(sqrtf(feature->loops->dot(row, row, n) / (float)n), TINY);
        for (ptrdiff_t t = 0; t < n; t++)
            out[t] = gain * row[t];
        if (input.faults[site]) {
            const ptrdiff_t shift = n_bad++ * n / 4 % n;
            reverse(out, shift);
            reverse(out + shift, n - shift);
        }
    }
}

static void log_relative_spectrum(const EadFeature *feature, const EadRows *powers, float *out)
{
    const EadBand band = feature->band;
    float total = 0;
    for (int32_t site = 0; site < feature->n_sites; site++)
        for (int32_t hz = band.low; hz <= band.high; hz++)
            total += ead_row(powers, site)[hz] + TINY;
    total /= (float)feature->n_sites;
    for (int32_t site = 0; site < feature->n_sites; site++, out += feature->n_values)
        for (int32_t hz = band.low; hz <= band.high; hz++)
            out[hz - band.low] = logf((ead_row(powers, site)[hz] + TINY) / total);
}

static float power_in(const float *powers, EadBand band)
{
    float sum = (powers[band.low] + powers[band.high]) / 2 + TINY;
    for (int32_t hz = band.low + 1; hz < band.high; hz++)
        sum += powers[hz];
    return sum;
}

static float log_ratio(const float *powers, EadBand band, EadBand of)
{
    return logf(power_in(powers, band) / power_in(powers, of));
}

static float corrected_ratio(const EadFeature *feature, const float *powers)
{
    const float fall = log_ratio(powers, LOW_BETA, HIGH_BETA);
    const float evidence = (fall - USUAL_BETA_FALL) / (FILTERED_BETA_FALL - USUAL_BETA_FALL);
    return log_ratio(powers, feature->band, feature->of)
           - feature->lowpass_bias * fminf(fmaxf(evidence, 0), 1);
}

void ead_compute_feature(const EadFeature *feature, EadFeatureInput input, float *out,
                         void *scratch)
{
    if (feature->kind == EAD_RAW) {
        standardise(feature, input, out);
    } else if (feature->kind == EAD_COMPLEXOGRAM) {
        Job job = feature->complexogram;
        job.floats = input.signal->values;
        job.out = out;
        ead_run_job(&feature->kernel, &job, scratch);
    } else if (feature->kind == EAD_SPECTRAL) {
        log_relative_spectrum(feature, input.powers, out);
    } else {
        for (int32_t site = 0; site < feature->n_sites; site++)
            out[site * feature->n_values] = corrected_ratio(feature, ead_row(input.powers, site));
    }
    for (int32_t site = 0; feature->n_places && site < feature->n_sites; site++)
        memcpy(out + (site + 1) * feature->n_values - feature->n_places,
               feature->places + site * feature->n_places, (size_t)feature->n_places * sizeof *out);
}

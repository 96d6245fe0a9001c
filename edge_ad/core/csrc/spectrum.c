/* Band powers: a periodogram, summed in triangles around each whole frequency. */
#include <string.h>

#include "dsp.h"

enum { LEAST_BANDS = 30, MOST_BANDS = 1024 };

typedef struct {
    EadRows periodogram;
    void *transform;
} Work;

static Work lay_out(const EadSpectrum *spectrum, EadScratch *scratch)
{
    Work work;
    work.periodogram = ead_take_rows(scratch, spectrum->n_sites, spectrum->periodogram.n_outputs);
    work.transform = ead_take_for_transform(scratch, spectrum->loops, &spectrum->periodogram);
    return work;
}

void ead_load_spectrum(EadLoader *loader, EadSpectrum *spectrum, int32_t n_sites, int32_t n_times)
{
    spectrum->loops = ead_loops(loader->path);
    spectrum->n_sites = n_sites;
    const int32_t n_bands = spectrum->n_bands = ead_read_int(loader, LEAST_BANDS, MOST_BANDS);
    spectrum->hz_per_bin = ead_read_float(loader);
    ead_load_transform(loader, &spectrum->periodogram);
    const float top_hz = spectrum->hz_per_bin * (float)(spectrum->periodogram.n_outputs - 1);
    ead_require(loader, spectrum->hz_per_bin > 0 && top_hz <= (float)(n_bands - 2));
    ead_require(loader, spectrum->periodogram.n_inputs == n_times);
    float *powers = ead_keep(loader, (uint64_t)n_sites * n_bands * sizeof(float));
    spectrum->powers = (EadRows){powers, n_sites, n_bands, n_bands};
    EadScratch measuring = {0};
    lay_out(spectrum, &measuring);
    ead_need_scratch(loader, measuring.n_taken);
}

void ead_measure_spectrum(EadSpectrum *spectrum, const EadRows *signal, void *scratch)
{
    const Work work = lay_out(spectrum, &(EadScratch){.start = scratch});
    const ptrdiff_t n_sites = spectrum->n_sites, n_bands = spectrum->n_bands;
    const ptrdiff_t n_bins = work.periodogram.n_columns;
    spectrum->loops->transform(&spectrum->periodogram, signal, &work.periodogram, work.transform);
    memset(spectrum->powers.values, 0, (size_t)(n_sites * n_bands) * sizeof(float));
    for (ptrdiff_t bin = 0; bin < n_bins; bin++) {
        const float hz = spectrum->hz_per_bin * (float)bin;
        const float upper_share = hz - (float)(int32_t)hz;
        float *below = spectrum->powers.values + (int32_t)hz;
        for (ptrdiff_t site = 0; site < n_sites; site++, below += n_bands) {
            const float power = work.periodogram.values[site * n_bins + bin];
            below[0] += (1 - upper_share) * power;
            below[1] += upper_share * power;
        }
    }
}

/* Detrending, mains removal, band-pass and resampling of each epoch on its own. */
#include <math.h>
#include <string.h>

#include "frontend.h"

enum { DRIFT_TERMS = 3, MAINS_TERMS = 5, MOST_WAVES = DRIFT_TERMS + 4 * MAINS_TERMS };

typedef struct {
    float *mains_rms, *rms, *spare;
    /* While drift and mains are removed: */
    EadRows weights, stretch;
    /* In the same memory, afterwards: */
    EadRows at_traces, at_sites;
    void *transform;
} Work;

static Work lay_out(const EadFrontEnd *frontend, EadScratch *scratch)
{
    const EadConditioner *conditioner = &frontend->conditioner;
    const int32_t n_traces = frontend->epocher.n_traces;
    Work work;
    work.mains_rms = ead_take_floats(scratch, (uint64_t)n_traces);
    work.rms = ead_take_floats(scratch, (uint64_t)n_traces);
    work.spare = ead_take_floats(scratch, (uint64_t)n_traces);

    EadScratch removing = *scratch;
    work.weights = ead_take_rows(&removing, n_traces, ead_count_waves(&conditioner->nuisance));
    work.stretch = ead_take_for_basis(&removing, &conditioner->nuisance);

    work.at_traces = ead_take_rows(scratch, n_traces, conditioner->analysis.n_outputs);
    work.at_sites = ead_take_rows(scratch, frontend->loops->lanes, conditioner->analysis.n_outputs);
    EadScratch synthesising = *scratch;
    work.transform = ead_take_for_transform(scratch, frontend->loops, &conditioner->analysis);
    ead_take_for_transform(&synthesising, frontend->loops, &conditioner->synthesis);
    ead_make_room(scratch, &removing);
    ead_make_room(scratch, &synthesising);
    return work;
}

static EadRows read_square(EadLoader *loader, int32_t n)
{
    const float *values = ead_read_array(loader, (uint64_t)n * n * sizeof(float));
    return (EadRows){(float *)values, n, n, n};
}

void ead_load_conditioner(EadLoader *loader, EadFrontEnd *frontend)
{
    EadConditioner *conditioner = &frontend->conditioner;
    EadBasis *nuisance = &conditioner->nuisance;
    *nuisance = (EadBasis){
        .loops = frontend->loops,
        .n_times = frontend->epocher.n_times,
        .n_plain = DRIFT_TERMS,
        .n_envelopes = MAINS_TERMS,
        .n_carriers = ead_read_int(loader, 0, 2),
    };
    for (int32_t carrier = 0; carrier < nuisance->n_carriers; carrier++)
        nuisance->cycles[carrier] = ead_read_double(loader);
    conditioner->to_terms = read_square(loader, ead_count_waves(nuisance));
    conditioner->to_weights = read_square(loader, ead_count_waves(nuisance));

    ead_load_transform(loader, &conditioner->analysis);
    ead_load_transform(loader, &conditioner->synthesis);
    conditioner->n_alpha = ead_read_int(loader, 0, EAD_MOST_EPOCH_TIMES);
    conditioner->n_muscle = ead_read_int(loader, 0, EAD_MOST_EPOCH_TIMES);
    conditioner->first_muscle_hz = ead_read_float(loader);
    conditioner->hz_per_coefficient = ead_read_float(loader);
    const int32_t n_rhythm = conditioner->n_alpha + conditioner->n_muscle;
    ead_require(loader, conditioner->analysis.n_inputs == nuisance->n_times);
    ead_require(loader,
                conditioner->analysis.n_outputs == conditioner->synthesis.n_inputs + n_rhythm);
    ead_require(loader, conditioner->synthesis.n_outputs == frontend->signal.n_columns);

    const ptrdiff_t n_sites = frontend->signal.n_rows;
    float *rhythms = ead_keep(loader, (uint64_t)n_sites * n_rhythm * sizeof(float));
    frontend->rhythms = (EadRows){rhythms, n_sites, n_rhythm, n_rhythm};
    EadScratch measuring = {0};
    lay_out(frontend, &measuring);
    ead_need_scratch(loader, measuring.n_taken);
}

static void remove_nuisance(const EadFrontEnd *frontend, const Work *work)
{
    const EadConditioner *conditioner = &frontend->conditioner;
    const EadLoops *loops = frontend->loops;
    const EadRows *samples = &frontend->epocher.samples;
    const ptrdiff_t n_waves = work->weights.n_columns;
    ead_project(&conditioner->nuisance, samples, &work->weights, NULL, work->stretch);
    for (ptrdiff_t trace = 0; trace < samples->n_rows; trace++) {
        float *weights = ead_row(&work->weights, trace);
        float terms[MOST_WAVES] = {0};
        loops->add_mix(weights, &conditioner->to_terms, terms);
        const float *mains = terms + DRIFT_TERMS;
        const float energy = loops->dot(mains, mains, n_waves - DRIFT_TERMS);
        work->mains_rms[trace] = sqrtf(energy / (float)samples->n_columns);
        memset(weights, 0, (size_t)n_waves * sizeof *weights);
        loops->add_mix(terms, &conditioner->to_weights, weights);
    }
    ead_add_waves(&conditioner->nuisance, &work->weights, samples, work->stretch);
}

static void sum_traces(const EadFrontEnd *frontend, const EadRows *at_traces, ptrdiff_t site,
                       float *sum)
{
    const float *signs = ead_row(&frontend->montage.potentials, site);
    memset(sum, 0, (size_t)at_traces->n_columns * sizeof *sum);
    for (ptrdiff_t trace = 0; trace < at_traces->n_rows; trace++)
        if (signs[trace] != 0)
            ead_add_row(frontend->loops, signs[trace], ead_row(at_traces, trace),
                        at_traces->n_columns, sum);
}

/* The wiring is solved on the coefficients, which are fewer than the samples. */
void ead_condition(EadFrontEnd *frontend, void *scratch)
{
    const Work work = lay_out(frontend, &(EadScratch){.start = scratch});
    const EadConditioner *conditioner = &frontend->conditioner;
    const EadLoops *loops = frontend->loops;
    const int32_t n_passed = conditioner->synthesis.n_inputs;

    remove_nuisance(frontend, &work);
    loops->transform(&conditioner->analysis, &frontend->epocher.samples, &work.at_traces,
                     work.transform);
    for (ptrdiff_t trace = 0; trace < work.at_traces.n_rows; trace++) {
        const float *passed = ead_row(&work.at_traces, trace);
        work.rms[trace] = sqrtf(loops->dot(passed, passed, n_passed));
    }
    ead_check_electrodes(frontend, work.mains_rms, work.rms, work.spare);
    ead_solve_wiring(&frontend->montage, frontend->trace_faults);

    for (ptrdiff_t first = 0; first < frontend->signal.n_rows; first += loops->lanes) {
        const EadRows signal = ead_some_rows(&frontend->signal, first, loops->lanes);
        const EadRows at_sites = ead_some_rows(&work.at_sites, 0, signal.n_rows);
        for (ptrdiff_t row = 0; row < signal.n_rows; row++) {
            sum_traces(frontend, &work.at_traces, first + row, ead_row(&at_sites, row));
            memcpy(ead_row(&frontend->rhythms, first + row), ead_row(&at_sites, row) + n_passed,
                   (size_t)frontend->rhythms.n_columns * sizeof(float));
        }
        loops->transform(&conditioner->synthesis, &at_sites, &signal, work.transform);
    }
}

/* A feature and an ensemble of networks, each on its own. */
#include "binding.h"

#include "member.h"

typedef struct {
    EadSpectrum spectrum;
    EadFeature feature;
} Feature;

static void load_feature(EadLoader *loader, void *state)
{
    Feature *own = state;
    const int32_t n_sites = ead_read_int(loader, 1, EAD_MOST_SITES);
    ead_load_spectrum(loader, &own->spectrum, n_sites,
                      ead_read_int(loader, 1, EAD_MOST_EPOCH_TIMES));
    ead_load_feature(loader, &own->feature, &own->spectrum);
}

static void load_ensemble(EadLoader *loader, void *state)
{
    ead_load_ensemble(loader, state);
}

static const StageKind FEATURE = {"feature", sizeof(Feature), load_feature};
static const StageKind ENSEMBLE = {"ensemble", sizeof(EadEnsemble), load_ensemble};

static PyObject *open_feature(PyObject *Py_UNUSED(module), PyObject *args)
{
    return open_stage(&FEATURE, args);
}

static PyObject *open_ensemble(PyObject *Py_UNUSED(module), PyObject *args)
{
    return open_stage(&ENSEMBLE, args);
}

static PyObject *compute_feature(PyObject *Py_UNUSED(module), PyObject *args)
{
    PyObject *capsule = NULL;
    PyObject *signal = NULL;
    PyObject *faults = NULL;
    PyObject *values = NULL;
    if (!PyArg_ParseTuple(args, "OOOO", &capsule, &signal, &faults, &values))
        return NULL;
    const Stage *stage = stage_of(&FEATURE, capsule);
    if (!stage)
        return NULL;
    Feature *own = stage->state;
    const Py_ssize_t n_sites = own->feature.n_sites, n_times = own->feature.n_times;
    Arrays arrays = {0};
    const float *samples = read_from(&arrays, signal, "f", n_sites * n_times);
    const EadRows rows = {(float *)samples, n_sites, n_times, n_times};
    const EadFeatureInput input = {&rows, &own->spectrum.powers,
                                   read_from(&arrays, faults, "b", n_sites)};
    float *out = write_to(&arrays, values, "f", n_sites * own->feature.n_values);
    if (!arrays.failed) {
        if (ead_reads_spectrum(&own->feature))
            ead_measure_spectrum(&own->spectrum, &rows, stage->scratch);
        ead_compute_feature(&own->feature, input, out, stage->scratch);
    }
    return finish(&arrays);
}

static PyObject *score(PyObject *Py_UNUSED(module), PyObject *args)
{
    PyObject *capsule = NULL;
    PyObject *features = NULL;
    PyObject *scores = NULL;
    if (!PyArg_ParseTuple(args, "OOO", &capsule, &features, &scores))
        return NULL;
    const Stage *stage = stage_of(&ENSEMBLE, capsule);
    if (!stage)
        return NULL;
    const EadEnsemble *ensemble = stage->state;
    Arrays arrays = {0};
    const float *examples = read_from(&arrays, features, "f", ANY_COUNT);
    const Py_ssize_t n_examples = arrays.count / ensemble->n_inputs;
    expect(&arrays, arrays.count % ensemble->n_inputs == 0, "the features are not whole examples");
    float *out = write_to(&arrays, scores, "f", n_examples * ensemble->n_classes);
    if (!arrays.failed)
        ead_score(ensemble, examples, n_examples, out, stage->scratch);
    return finish(&arrays);
}

PyMethodDef member_methods[] = {
    {"open_feature", open_feature, METH_VARARGS, "Load the plan of a feature."},
    {"compute_feature", compute_feature, METH_VARARGS, "Write an epoch's feature."},
    {"open_ensemble", open_ensemble, METH_VARARGS, "Load the plan of some networks."},
    {"score", score, METH_VARARGS, "Write their mean scores for each example."},
    {0},
};

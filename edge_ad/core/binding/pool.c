/* Voting and pooling. See runtime/native_pooling.py. */
#include "binding.h"

#include "pool.h"

static void load(EadLoader *loader, void *state)
{
    ead_load_pool(loader, state);
}

static const StageKind POOL = {"pool", sizeof(EadPool), load};

static PyObject *open_pool(PyObject *Py_UNUSED(module), PyObject *args)
{
    return open_stage(&POOL, args);
}

static int pool_of(PyObject *capsule, void *found)
{
    const Stage *stage = stage_of(&POOL, capsule);
    *(EadPool **)found = stage ? stage->state : NULL;
    return stage != NULL;
}

static const int8_t *read_faults(Arrays *arrays, PyObject *array, const EadPool *pool)
{
    const int8_t *faults = read_from(arrays, array, "b", pool->sites.n_sites);
    for (int32_t site = 0; faults && site < pool->sites.n_sites; site++)
        expect(arrays, faults[site] >= 0 && faults[site] < EAD_N_FAULTS, "there is no such fault");
    return faults;
}

static PyObject *add_rejected(PyObject *Py_UNUSED(module), PyObject *args)
{
    EadPool *pool = NULL;
    PyObject *faults = NULL;
    int cause = 0;
    if (!PyArg_ParseTuple(args, "O&Oi", pool_of, &pool, &faults, &cause))
        return NULL;
    Arrays arrays = {0};
    const int8_t *own = read_faults(&arrays, faults, pool);
    if (expect(&arrays, cause > EAD_NO_FAULT && cause < EAD_N_FAULTS, "there is no such cause"))
        ead_add_epoch(pool, &(EadScoredEpoch){.rejected = (EadFault)cause, .faults = own});
    return finish(&arrays);
}

static PyObject *float_at(const void *values, int32_t index)
{
    return PyFloat_FromDouble(((const double *)values)[index]);
}

static PyObject *int_at(const void *values, int32_t index)
{
    return PyLong_FromLong(((const int32_t *)values)[index]);
}

static PyObject *add_scored(PyObject *Py_UNUSED(module), PyObject *args)
{
    EadPool *pool = NULL;
    PyObject *faults = NULL;
    PyObject *traits = NULL;
    PyObject *scores = NULL;
    int is_humming = 0;
    if (!PyArg_ParseTuple(args, "O&OOOp", pool_of, &pool, &faults, &traits, &scores, &is_humming))
        return NULL;
    Arrays arrays = {0};
    EadScoredEpoch epoch = {.is_humming = is_humming};
    epoch.faults = read_faults(&arrays, faults, pool);
    epoch.traits = read_from(&arrays, traits, "f", EAD_N_TRAITS);
    epoch.scores = read_from(&arrays, scores, "f", pool->n_scores);
    if (!arrays.failed)
        ead_add_epoch(pool, &epoch);
    if (!release(&arrays))
        return NULL;
    return Py_BuildValue("NN", list_of(float_at, pool->probabilities, pool->n_classes),
                         list_of(int_at, pool->votes, pool->sites.n_sites));
}

static PyObject *conclude(PyObject *Py_UNUSED(module), PyObject *args)
{
    EadPool *pool = NULL;
    if (!PyArg_ParseTuple(args, "O&", pool_of, &pool))
        return NULL;
    EadResult result;
    ead_conclude(pool, &result);
    ead_find_probabilities(pool, pool->scores, pool->n_used ? pool->n_used : 1, pool->spare);
    return Py_BuildValue("iIiiLLINN(dd)", (int)result.verdict, (unsigned)result.reasons,
                         (int)result.waits_for, (int)result.usual_rejection,
                         (long long)result.epochs_used, (long long)result.epochs_rejected,
                         (unsigned)result.unfamiliar, PyBool_FromLong(result.is_humming),
                         list_of(float_at, pool->spare, pool->n_classes), result.low, result.high);
}

static PyObject *read_sites(PyObject *Py_UNUSED(module), PyObject *args)
{
    EadPool *pool = NULL;
    PyObject *probabilities = NULL;
    PyObject *faults = NULL;
    if (!PyArg_ParseTuple(args, "O&OO", pool_of, &pool, &probabilities, &faults))
        return NULL;
    const Py_ssize_t n_sites = pool->sites.n_sites, n_classes = pool->n_classes;
    Arrays arrays = {0};
    double *rows = write_to(&arrays, probabilities, "d", n_sites * n_classes);
    int8_t *frequent = write_to(&arrays, faults, "b", n_sites);
    for (int32_t site = 0; !arrays.failed && site < n_sites; site++) {
        if (pool->site_counts[site])
            ead_find_probabilities(pool, pool->site_scores + site * n_classes,
                                   pool->site_counts[site], rows + site * n_classes);
        frequent[site] = (int8_t)ead_frequent_fault(pool, site);
    }
    return finish(&arrays);
}

PyMethodDef pool_methods[] = {
    {"open_pool", open_pool, METH_VARARGS, "Load the plan of a pool."},
    {"add_rejected", add_rejected, METH_VARARGS, "Count a rejected epoch."},
    {"add_scored", add_scored, METH_VARARGS, "Pool an epoch. Returns its probabilities and votes."},
    {"conclude", conclude, METH_VARARGS, "The fields of the result so far."},
    {"read_sites", read_sites, METH_VARARGS, "Write each voter's probabilities, and usual faults."},
    {0},
};

/* One int8 graph, apart from the scaling before it and the scores after it. */
#include "binding.h"

#include "network.h"

static void load(EadLoader *loader, void *state)
{
    ead_load_network(loader, state);
}

static const StageKind NETWORK = {"network", sizeof(EadNetwork), load};

static PyObject *open_network(PyObject *Py_UNUSED(module), PyObject *args)
{
    return open_stage(&NETWORK, args);
}

static PyObject *run_network(PyObject *Py_UNUSED(module), PyObject *args)
{
    PyObject *capsule = NULL;
    PyObject *source = NULL;
    PyObject *sink = NULL;
    if (!PyArg_ParseTuple(args, "OOO", &capsule, &source, &sink))
        return NULL;
    const Stage *stage = stage_of(&NETWORK, capsule);
    if (!stage)
        return NULL;
    const EadNetwork *network = stage->state;
    Arrays arrays = {0};
    const int8_t *inputs = read_from(&arrays, source, "b", ANY_COUNT);
    const Py_ssize_t n_examples = arrays.count / network->n_inputs;
    expect(&arrays, arrays.count % network->n_inputs == 0 && n_examples <= INT32_MAX,
           "the inputs are not whole examples");
    int8_t *outputs = write_to(&arrays, sink, "b", n_examples * network->n_outputs);
    if (!arrays.failed)
        ead_run_network(network, inputs, (int32_t)n_examples, outputs, stage->scratch);
    return finish(&arrays);
}

PyMethodDef network_methods[] = {
    {"open_network", open_network, METH_VARARGS, "Load the plan of an int8 graph."},
    {"run_network", run_network, METH_VARARGS, "Write its int8 answer to each example."},
    {0},
};

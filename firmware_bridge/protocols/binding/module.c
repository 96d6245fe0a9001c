/* The Cyton's decoder as a Python module. It uses the limited API and knows nothing of NumPy. */
#include <Python.h>

#include "cyton.h"

static const char CAPSULE_NAME[] = "Cyton decoder";

typedef struct {
    EadCyton cyton;
    double scale;
    Py_ssize_t n_channels;
} Decoder;

static void close_decoder(PyObject *capsule)
{
    PyMem_Free(PyCapsule_GetPointer(capsule, CAPSULE_NAME));
}

static PyObject *start(PyObject *Py_UNUSED(module), PyObject *args)
{
    int daisy = 0;
    int gain = 0;
    if (!PyArg_ParseTuple(args, "pi", &daisy, &gain))
        return NULL;
    Decoder *decoder = PyMem_Malloc(sizeof *decoder);
    if (!decoder)
        return PyErr_NoMemory();
    ead_cyton_start(&decoder->cyton, daisy);
    decoder->scale = ead_cyton_scale(gain);
    decoder->n_channels = daisy ? 2 * EAD_CYTON_CHANNELS : EAD_CYTON_CHANNELS;
    PyObject *capsule = PyCapsule_New(decoder, CAPSULE_NAME, close_decoder);
    if (!capsule)
        PyMem_Free(decoder);
    return capsule;
}

/* (shape, microvolts, missing) for consecutive samples. */
static PyObject *make_block(const Decoder *decoder, const EadCytonSample *samples,
                            Py_ssize_t n_times)
{
    const Py_ssize_t n_channels = decoder->n_channels;
    const double scale = decoder->scale;
    PyObject *values =
        PyByteArray_FromStringAndSize(NULL, n_channels * n_times * (Py_ssize_t)sizeof(double));
    if (!values)
        return NULL;
    double *microvolts = (void *)PyByteArray_AsString(values);
    for (Py_ssize_t first = 0; first < n_channels; first += EAD_CYTON_CHANNELS)
        for (Py_ssize_t time = 0; time < n_times; time++)
            for (Py_ssize_t i = 0; i < EAD_CYTON_CHANNELS; i++)
                microvolts[(first + i) * n_times + time] = samples[time].counts[first + i] * scale;
    PyObject *missing = samples->missing == EAD_CYTON_BREAK ? Py_NewRef(Py_None)
                                                            : PyLong_FromLongLong(samples->missing);
    return Py_BuildValue("(nn)NN", n_channels, n_times, values, missing);
}

static PyObject *split_at_gaps(const Decoder *decoder, const EadCytonSample *samples,
                               Py_ssize_t n_times)
{
    PyObject *blocks = PyList_New(0);
    for (Py_ssize_t first = 0, end = 1; blocks && first < n_times; first = end++) {
        while (end < n_times && samples[end].missing == 0)
            end++;
        PyObject *block = make_block(decoder, samples + first, end - first);
        if (!block || PyList_Append(blocks, block))
            Py_CLEAR(blocks);
        Py_XDECREF(block);
    }
    return blocks;
}

static PyObject *decode(Decoder *decoder, EadBytes input)
{
    /* A sample takes a packet or more, and the call that finds none needs a place too. */
    const size_t n_places = (input.n_bytes + EAD_FRAMER_BYTES) / EAD_PACKET_SIZE + 1;
    EadCytonSample *samples = PyMem_New(EadCytonSample, n_places);
    if (!samples)
        return PyErr_NoMemory();
    Py_ssize_t n_times = 0;
    while (ead_cyton_next(&decoder->cyton, &input, &samples[n_times]))
        n_times++;
    PyObject *blocks = split_at_gaps(decoder, samples, n_times);
    PyMem_Free(samples);
    return blocks;
}

static PyObject *feed(PyObject *Py_UNUSED(module), PyObject *args)
{
    PyObject *capsule = NULL;
    Py_buffer data;
    int final = 0;
    if (!PyArg_ParseTuple(args, "Oy*p", &capsule, &data, &final))
        return NULL;
    Decoder *decoder = PyCapsule_GetPointer(capsule, CAPSULE_NAME);
    PyObject *blocks =
        decoder ? decode(decoder, (EadBytes){data.buf, (size_t)data.len, final}) : NULL;
    PyBuffer_Release(&data);
    return blocks;
}

static PyMethodDef methods[] = {
    {"start", start, METH_VARARGS, "A decoder, from (daisy, gain)."},
    {"feed", feed, METH_VARARGS, "The blocks now certain, from (decoder, data, final)."},
    {0},
};

static struct PyModuleDef definition = {
    .m_base = PyModuleDef_HEAD_INIT,
    .m_name = "_cyton",
    .m_doc = "The C decoder of a Cyton's bytes.",
    .m_methods = methods,
};

PyMODINIT_FUNC PyInit__cyton(void)
{
    return PyModule_Create(&definition);
}

/* The Cyton's decoder as a Python module. It uses the limited API, so any NumPy will do.
 *
 * It makes the arrays and blocks too, as making them in Python costs as much as the decoding. */
#include <Python.h>

#include "cyton.h"

#include <string.h>

static const char CAPSULE_NAME[] = "Cyton decoder";

typedef struct {
    EadCyton cyton;
    double scale;
    Py_ssize_t n_channels;
    PyObject *array_type, *block_type;
} Decoder;

static void close_decoder(PyObject *capsule)
{
    Decoder *decoder = PyCapsule_GetPointer(capsule, CAPSULE_NAME);
    Py_DECREF(decoder->array_type);
    Py_DECREF(decoder->block_type);
    PyMem_Free(decoder);
}

static PyObject *start(PyObject *Py_UNUSED(module), PyObject *args)
{
    int daisy = 0;
    int gain = 0;
    PyObject *array_type = NULL;
    PyObject *block_type = NULL;
    if (!PyArg_ParseTuple(args, "piOO!", &daisy, &gain, &array_type, &PyType_Type, &block_type))
        return NULL;
    if (!PyType_IsSubtype((PyTypeObject *)block_type, &PyTuple_Type))
        return PyErr_Format(PyExc_TypeError, "a block must be a tuple, and %R is not", block_type);
    Decoder *decoder = PyMem_Malloc(sizeof *decoder);
    if (!decoder)
        return PyErr_NoMemory();
    ead_cyton_start(&decoder->cyton, daisy);
    decoder->scale = ead_cyton_scale(gain);
    decoder->n_channels = daisy ? 2 * EAD_CYTON_CHANNELS : EAD_CYTON_CHANNELS;
    PyObject *capsule = PyCapsule_New(decoder, CAPSULE_NAME, close_decoder);
    if (!capsule) {
        PyMem_Free(decoder);
        return NULL;
    }
    decoder->array_type = Py_NewRef(array_type);
    decoder->block_type = Py_NewRef(block_type);
    return capsule;
}

/* A tuple that takes over both references, or NULL if either is. Py_BuildValue is much slower. */
static PyObject *pair(PyObject *first, PyObject *second)
{
    PyObject *both = first && second ? PyTuple_Pack(2, first, second) : NULL;
    Py_XDECREF(first);
    Py_XDECREF(second);
    return both;
}

/* Microvolts, of shape (n_channels, n_times). */
static PyObject *make_array(const Decoder *decoder, const EadCytonSample *samples,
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
    PyObject *shape = pair(PyLong_FromSsize_t(n_channels), PyLong_FromSsize_t(n_times));
    PyObject *array =
        shape ? PyObject_CallFunctionObjArgs(decoder->array_type, shape, Py_None, values, NULL)
              : NULL;
    Py_XDECREF(shape);
    Py_DECREF(values);
    return array;
}

static PyObject *make_block(const Decoder *decoder, const EadCytonSample *samples,
                            Py_ssize_t n_times)
{
    PyObject *array = make_array(decoder, samples, n_times);
    if (!array)
        return NULL;
    const int64_t missing = samples->missing;
    PyObject *fields =
        pair(array, missing == EAD_CYTON_BREAK ? Py_NewRef(Py_None) : PyLong_FromLongLong(missing));
    PyObject *args = fields ? PyTuple_Pack(1, fields) : NULL;
    /* tuple.__new__ is all that a named tuple's constructor calls. ISO C cannot cast the slot. */
    const void *slot = PyType_GetSlot(&PyTuple_Type, Py_tp_new);
    newfunc new_tuple = NULL;
    memcpy(&new_tuple, &slot, sizeof new_tuple);
    PyObject *block = args ? new_tuple((PyTypeObject *)decoder->block_type, args, NULL) : NULL;
    Py_XDECREF(args);
    Py_XDECREF(fields);
    return block;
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

static PyObject *feed(PyObject *Py_UNUSED(module), PyObject *const *args, Py_ssize_t n_args)
{
    if (n_args != 3)
        return PyErr_Format(PyExc_TypeError, "feed takes 3 arguments, not %zd", n_args);
    Decoder *decoder = PyCapsule_GetPointer(args[0], CAPSULE_NAME);
    const int final = decoder ? PyObject_IsTrue(args[2]) : -1;
    Py_buffer data;
    if (final < 0 || PyObject_GetBuffer(args[1], &data, PyBUF_SIMPLE))
        return NULL;
    PyObject *blocks = decode(decoder, (EadBytes){data.buf, (size_t)data.len, final});
    PyBuffer_Release(&data);
    return blocks;
}

static PyMethodDef methods[] = {
    {"start", start, METH_VARARGS, "A decoder, from (daisy, gain, ndarray, Block)."},
    {"feed", (PyCFunction)(void (*)(void))feed, METH_FASTCALL,
     "The blocks now certain, from (decoder, data, final)."},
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

/* The loops as a Python module, on the limited API. The callers see to the arrays' types; sizes
 * and places are checked here, so no mistake of theirs can reach outside a buffer. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "rows.h"

enum { LONGEST = 1 << 24 };

/* Whether `view` is so many rows of so many 4-byte values. */
static bool holds(const Py_buffer *view, Py_ssize_t n_rows, Py_ssize_t n_columns)
{
    return (uintptr_t)view->buf % 4 == 0 && n_columns > 0 && n_columns <= PY_SSIZE_T_MAX / 4
           && view->len % (4 * n_columns) == 0 && view->len / (4 * n_columns) == n_rows;
}

static PyObject *finish(Py_buffer *views, int n_views, bool fits, bool done)
{
    while (n_views--)
        PyBuffer_Release(&views[n_views]);
    if (!fits)
        return PyErr_Format(PyExc_ValueError, "the arrays do not fit each other");
    return done ? Py_BuildValue("") : PyErr_NoMemory();
}

static PyObject *survey(PyObject *Py_UNUSED(module), PyObject *args)
{
    PyObject *array;
    Py_ssize_t piece;
    Py_buffer views[3], *centred = views, *findings = views + 1, *rows = views + 2;
    if (!PyArg_ParseTuple(args, "Onw*w*", &array, &piece, centred, findings))
        return NULL;
    if (PyObject_GetBuffer(array, rows, PyBUF_STRIDES))
        return finish(views, 2, false, false);
    const bool fits = rows->ndim == 2 && rows->itemsize == 8 && rows->strides[1] == 8
                      && ((uintptr_t)rows->buf | (uintptr_t)rows->strides[0]) % 8 == 0 && piece > 0
                      && holds(centred, rows->shape[0], rows->shape[1])
                      && holds(findings, rows->shape[0], N_FINDINGS);
    for (Py_ssize_t row = 0; fits && row < rows->shape[0]; row++)
        survey_row((const double *)rows->buf + row * (rows->strides[0] / 8), rows->shape[1], piece,
                   (float *)centred->buf + row * rows->shape[1],
                   (float *)findings->buf + row * N_FINDINGS);
    return finish(views, 3, fits, true);
}

static PyObject *medians(PyObject *Py_UNUSED(module), PyObject *args)
{
    Py_ssize_t n, n_rows, n_columns;
    Py_buffer views[2], *matrices = views, *out = views + 1;
    if (!PyArg_ParseTuple(args, "y*(nnn)w*", matrices, &n, &n_rows, &n_columns, out))
        return NULL;
    const bool fits = holds(out, n, n_columns) && n_rows > 0 && n <= PY_SSIZE_T_MAX / n_rows
                      && holds(matrices, n * n_rows, n_columns);
    bool done = fits;
    for (Py_ssize_t i = 0; done && i < n; i++)
        done = column_medians((const float *)matrices->buf + i * n_rows * n_columns, n_rows,
                              n_columns, (float *)out->buf + i * n_columns);
    return finish(views, 2, fits, done);
}

static bool is_fast(Py_ssize_t length)
{
    if (length < 1 || length > LONGEST)
        return false;
    for (int prime = 2; prime <= 5; prime++)
        while (length % prime == 0)
            length /= prime;
    return length == 1;
}

/* The number of taps in `view`, or 0 if one lies outside the transform. */
static Py_ssize_t count_taps(const Py_buffer *view, Py_ssize_t length)
{
    const Py_ssize_t n = view->len / (Py_ssize_t)sizeof(Tap);
    bool inside = holds(view, n, 3);
    for (Py_ssize_t i = 0; inside && i < n; i++)
        inside = (uint32_t)((const Tap *)view->buf)[i].place < length;
    return inside ? n : 0;
}

static PyObject *reorder(PyObject *Py_UNUSED(module), PyObject *args)
{
    Py_ssize_t length;
    Py_buffer view;
    if (!PyArg_ParseTuple(args, "w*n", &view, &length))
        return NULL;
    const Py_ssize_t n = is_fast(length) ? count_taps(&view, length) : 0;
    Tap *taps = view.buf;
    for (Py_ssize_t i = 0; i < n; i++)
        taps[i].place = (int32_t)place_of_bin(taps[i].place, length);
    return finish(&view, 1, n > 0, true);
}

static PyObject *transform(PyObject *Py_UNUSED(module), PyObject *args)
{
    int power;
    Py_buffer views[5], *roots = views, *inputs = views + 1, *outputs = views + 2;
    Py_buffer *rows = views + 3, *out = views + 4;
    if (!PyArg_ParseTuple(args, "(y*y*y*p)y*w*", roots, inputs, outputs, &power, rows, out))
        return NULL;
    const Py_ssize_t length = roots->len / 8;
    const Transform job = {length, roots->buf, inputs->buf, outputs->buf,
                           count_taps(inputs, length), count_taps(outputs, length) / 2, power};
    const Py_ssize_t n_rows = job.n_inputs ? rows->len / 4 / job.n_inputs : 0;
    const bool fits = is_fast(length) && holds(roots, length, 2)
                      && holds(rows, n_rows, job.n_inputs) && holds(out, n_rows, job.n_outputs);
    return finish(views, 5, fits, fits && transform_rows(&job, rows->buf, n_rows, out->buf));
}

static PyMethodDef methods[] = {
    {"survey", survey, METH_VARARGS, "Centre each row, and write what is found in it."},
    {"medians", medians, METH_VARARGS, "Write the median of each column of each matrix."},
    {"reorder", reorder, METH_VARARGS, "Change taps from bins to where the transform leaves them."},
    {"transform", transform, METH_VARARGS, "Write the transform of each row."},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef definition = {
    .m_base = PyModuleDef_HEAD_INIT,
    .m_name = "_rows",
    .m_doc = "The front end's loops over every sample.",
    .m_methods = methods,
};

PyMODINIT_FUNC PyInit__rows(void)
{
    return PyModuleDef_Init(&definition);
}

/* The kernel as a Python module: limited API and plain buffers, so any NumPy will do. */
#include <Python.h>

#include <stdint.h>
#include <string.h>

#include "kernel.h"

enum { SAMPLES, FILTERS, OUT, N_ARRAYS };

static const struct {
    const char *name, *format;
    int ndim, flags;
} ARRAYS[N_ARRAYS] = {
    {"samples", "d", 2, 0},
    {"filters", "f", 2, 0},
    {"out", "f", 3, PyBUF_WRITABLE},
};

static bool borrow(PyObject *array, int which, Py_buffer *view)
{
    if (PyObject_GetBuffer(array, view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT | ARRAYS[which].flags))
        return false;
    if (view->ndim == ARRAYS[which].ndim && strcmp(view->format, ARRAYS[which].format) == 0
        && (uintptr_t)view->buf % (size_t)view->itemsize == 0)
        return true;
    PyErr_Format(PyExc_ValueError, "%s must be aligned, with %d dimensions and format '%s'",
                 ARRAYS[which].name, ARRAYS[which].ndim, ARRAYS[which].format);
    PyBuffer_Release(view);
    return false;
}

static bool overlap(const Py_buffer *a, const Py_buffer *b)
{
    const uintptr_t start_a = (uintptr_t)a->buf, start_b = (uintptr_t)b->buf;
    return start_a < start_b + (size_t)b->len && start_b < start_a + (size_t)a->len;
}

/* Complete the job from its arrays. Returns what is wrong with it, or NULL. */
static const char *complete(Job *job, const Py_buffer views[N_ARRAYS])
{
    job->samples = views[SAMPLES].buf;
    job->filters = views[FILTERS].buf;
    job->out = views[OUT].buf;
    job->n_rows = views[SAMPLES].shape[0];
    job->n_times = views[SAMPLES].shape[1];
    job->n_bands = views[FILTERS].shape[0];
    if (views[FILTERS].shape[1] != COEFFICIENTS)
        return "filters must have 8 columns";
    if (job->n_times <= PAD || job->n_times > INT32_MAX)
        return "samples must have from 28 to 2**31 - 1 columns";
    if (job->order < 2 || job->order > MAX_ORDER)
        return "order must be from 2 to 7";
    if (job->window < 1 || job->window > job->n_times)
        return "window must be from 1 to the number of samples";
    if (job->hop < 1 || job->hop > job->n_times)
        return "hop must be from 1 to the number of samples";
    if (job->delay < 1 || job->delay > (job->window - 1) / (job->order - 1))
        return "delay must be positive and leave room for a pattern in the window";
    job->n_windows = (job->n_times - job->window) / job->hop + 1;
    const Py_ssize_t *shape = views[OUT].shape;
    if (shape[0] != job->n_rows || shape[1] != job->n_bands || shape[2] != job->n_windows)
        return "out must have shape (n_rows, n_bands, n_windows)";
    if (overlap(&views[OUT], &views[SAMPLES]) || overlap(&views[OUT], &views[FILTERS]))
        return "out must not overlap the inputs";
    return NULL;
}

static bool find_path(const char *name, Path *found)
{
    Path usable[MAX_PATHS];
    for (int i = usable_paths(usable); i--;) {
        *found = usable[i];
        if (strcmp(found->name, name) == 0)
            return true;
    }
    PyErr_Format(PyExc_ValueError, "this CPU has no path '%s'", name);
    return false;
}

static PyObject *fill(PyObject *Py_UNUSED(module), PyObject *args)
{
    PyObject *arrays[N_ARRAYS];
    Py_ssize_t window, hop, order, delay;
    const char *name;
    Path path;
    if (!PyArg_ParseTuple(args, "OOOnnnns:fill", &arrays[SAMPLES], &arrays[FILTERS], &arrays[OUT],
                          &window, &hop, &order, &delay, &name)
        || !find_path(name, &path))
        return NULL;

    Py_buffer views[N_ARRAYS];
    int n_borrowed = 0;
    while (n_borrowed < N_ARRAYS && borrow(arrays[n_borrowed], n_borrowed, &views[n_borrowed]))
        n_borrowed++;
    bool done = false;
    if (n_borrowed == N_ARRAYS) {
        Job job = {.window = window, .hop = hop, .order = order, .delay = delay};
        const char *fault = complete(&job, views);
        if (fault) {
            PyErr_SetString(PyExc_ValueError, fault);
        } else {
            Py_BEGIN_ALLOW_THREADS
            done = run_job(&path, &job);
            Py_END_ALLOW_THREADS
            if (!done)
                PyErr_NoMemory();
        }
    }
    while (n_borrowed--)
        PyBuffer_Release(&views[n_borrowed]);
    return done ? Py_BuildValue("") : NULL;
}

static PyObject *paths(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(args))
{
    Path usable[MAX_PATHS];
    const int n = usable_paths(usable);
    PyObject *names = PyTuple_New(n);
    for (int i = 0; names && i < n; i++) {
        PyObject *name = PyUnicode_FromString(usable[i].name);
        if (!name || PyTuple_SetItem(names, i, name))
            Py_CLEAR(names);
    }
    return names;
}

static PyMethodDef methods[] = {
    {"fill", fill, METH_VARARGS, "Write the complexogram of each row of samples into out."},
    {"paths", paths, METH_NOARGS, "The vector paths that this CPU can run, fastest first."},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef definition = {
    .m_base = PyModuleDef_HEAD_INIT,
    .m_name = "_kernel",
    .m_doc = "The complexogram, vectorised across bands.",
    .m_methods = methods,
};

PyMODINIT_FUNC PyInit__kernel(void)
{
    return PyModuleDef_Init(&definition);
}

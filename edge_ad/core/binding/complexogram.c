/* The complexogram of any rows, for `edge_ad.complexogram`. */
#include "binding.h"

#include <string.h>

#include "kernel.h"

static bool find_path(const char *name, Path *found)
{
    Path usable[MAX_PATHS];
    for (int i = ead_kernel_paths(usable); i--;) {
        *found = usable[i];
        if (strcmp(found->name, name) == 0)
            return true;
    }
    PyErr_Format(PyExc_ValueError, "this CPU has no path '%s'", name);
    return false;
}

static bool overlap(const Py_buffer *first, const Py_buffer *second)
{
    const uintptr_t start = (uintptr_t)first->buf, other = (uintptr_t)second->buf;
    return start < other + (size_t)second->len && other < start + (size_t)first->len;
}

/* Complete `job` from its arrays. */
static bool borrow_job(Arrays *arrays, PyObject *const given[3], Job *job)
{
    const Py_buffer *views = arrays->views;
    job->samples = read_from(arrays, given[0], "d", ANY_COUNT);
    job->filters = read_from(arrays, given[1], "f", ANY_COUNT);
    job->out = write_to(arrays, given[2], "f", ANY_COUNT);
    if (!expect(arrays, views[0].ndim == 2 && views[1].ndim == 2 && views[2].ndim == 3,
                "samples and filters must have 2 dimensions, and out 3"))
        return false;
    job->n_rows = views[0].shape[0];
    job->n_times = views[0].shape[1];
    job->n_bands = views[1].shape[0];
    expect(arrays, views[1].shape[1] == COEFFICIENTS, "filters must have 8 columns");
    const char *fault = ead_complete_job(job);
    expect(arrays, !fault, fault);
    const Py_ssize_t *shape = views[2].shape;
    expect(arrays,
           shape[0] == job->n_rows && shape[1] == job->n_bands && shape[2] == job->n_windows,
           "out must have shape (n_rows, n_bands, n_windows)");
    return expect(arrays, !overlap(&views[2], &views[0]) && !overlap(&views[2], &views[1]),
                  "out must not overlap the inputs");
}

static bool run(const Path *path, const Job *job)
{
    const uint64_t n_bytes = ead_job_memory(path, job) + EAD_ALIGNMENT;
    uint8_t *memory = n_bytes <= PY_SSIZE_T_MAX ? malloc((size_t)n_bytes) : NULL;
    if (!memory) {
        PyErr_NoMemory();
        return false;
    }
    PyThreadState *thread = PyEval_SaveThread();
    ead_run_job(path, job, memory + -(uintptr_t)memory % EAD_ALIGNMENT);
    PyEval_RestoreThread(thread);
    free(memory);
    return true;
}

static PyObject *fill_complexogram(PyObject *Py_UNUSED(module), PyObject *args)
{
    PyObject *given[3] = {0};
    Py_ssize_t sliding[4] = {0};
    const char *name = NULL;
    Path path;
    if (!PyArg_ParseTuple(args, "OOOnnnns", &given[0], &given[1], &given[2], &sliding[0],
                          &sliding[1], &sliding[2], &sliding[3], &name)
        || !find_path(name, &path))
        return NULL;
    Job job = {.window = sliding[0], .hop = sliding[1], .order = sliding[2], .delay = sliding[3]};
    Arrays arrays = {0};
    arrays.failed = !borrow_job(&arrays, given, &job) || !run(&path, &job);
    return finish(&arrays);
}

static PyObject *complexogram_paths(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(args))
{
    Path usable[MAX_PATHS];
    const int n = ead_kernel_paths(usable);
    PyObject *names = PyList_New(n);
    for (int i = 0; names && i < n; i++) {
        PyObject *name = PyUnicode_FromString(usable[i].name);
        if (!name || PyList_SetItem(names, i, name))
            Py_CLEAR(names);
    }
    return names;
}

PyMethodDef complexogram_methods[] = {
    {"fill_complexogram", fill_complexogram, METH_VARARGS, "Write each row's complexogram."},
    {"complexogram_paths", complexogram_paths, METH_NOARGS, "The kernel's paths, fastest first."},
    {0},
};

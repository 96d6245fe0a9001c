/* Borrowing Python's arrays, with their type and size checked. */
#include "binding.h"

#include <string.h>

bool expect(Arrays *arrays, bool holds, const char *message)
{
    if (!holds && !arrays->failed) {
        PyErr_SetString(PyExc_ValueError, message);
        arrays->failed = true;
    }
    return !arrays->failed;
}

static void *borrow(Arrays *arrays, PyObject *array, const char *format, Py_ssize_t count,
                    int flags)
{
    if (!expect(arrays, arrays->n_views < MOST_ARRAYS, "too many arrays"))
        return NULL;
    Py_buffer *view = &arrays->views[arrays->n_views];
    if (PyObject_GetBuffer(array, view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT | flags)) {
        arrays->failed = true;
        return NULL;
    }
    arrays->n_views++;
    if (!expect(arrays, strcmp(view->format, format) == 0, "an array has the wrong type"))
        return NULL;
    arrays->count = view->len / view->itemsize;
    expect(arrays, (uintptr_t)view->buf % (size_t)view->itemsize == 0, "an array is not aligned");
    expect(arrays, count == ANY_COUNT || count == arrays->count, "an array has the wrong size");
    return arrays->failed ? NULL : view->buf;
}

const void *read_from(Arrays *arrays, PyObject *array, const char *format, Py_ssize_t count)
{
    return borrow(arrays, array, format, count, 0);
}

void *write_to(Arrays *arrays, PyObject *array, const char *format, Py_ssize_t count)
{
    return borrow(arrays, array, format, count, PyBUF_WRITABLE);
}

bool release(Arrays *arrays)
{
    while (arrays->n_views > 0)
        PyBuffer_Release(&arrays->views[--arrays->n_views]);
    return !arrays->failed;
}

PyObject *finish(Arrays *arrays)
{
    return release(arrays) ? Py_BuildValue("") : NULL;
}

PyObject *list_of(PyObject *(*item_at)(const void *, int32_t), const void *values, int32_t n)
{
    PyObject *list = PyList_New(n);
    for (int32_t i = 0; list && i < n; i++) {
        PyObject *item = item_at(values, i);
        if (!item || PyList_SetItem(list, i, item))
            Py_CLEAR(list);
    }
    return list;
}

/* The core as a Python module. It uses the limited API and plain buffers, so any NumPy will do. */
#ifndef EAD_BINDING_H
#define EAD_BINDING_H

#include <Python.h>

#include <stdlib.h>

#include "loader.h"

/* A stage of the core that Python can hold apart from the others. */
typedef struct {
    const char *name;
    size_t size;
    void (*load)(EadLoader *loader, void *state);
} StageKind;

typedef struct {
    void *state, *scratch;
    void *extra; /* memory that the state points into, and that is freed with it */
} Stage;

/* From the arguments (plan, path), a capsule that holds the loaded stage. */
PyObject *open_stage(const StageKind *kind, PyObject *args);

/* The stage in `capsule`, or NULL with an exception set. */
Stage *stage_of(const StageKind *kind, PyObject *capsule);

enum { MOST_ARRAYS = 8, ANY_COUNT = -1 };

/* The arrays that one call has borrowed. After a failure, later ones are not tried. */
typedef struct {
    Py_buffer views[MOST_ARRAYS];
    int n_views;
    bool failed;
    Py_ssize_t count; /* values in the latest */
} Arrays;

/* The values of a contiguous array of `count` items with this `struct` format, or else NULL. */
const void *read_from(Arrays *arrays, PyObject *array, const char *format, Py_ssize_t count);
void *write_to(Arrays *arrays, PyObject *array, const char *format, Py_ssize_t count);

/* Fail with a ValueError unless `holds`. Returns whether all is well so far. */
bool expect(Arrays *arrays, bool holds, const char *message);

/* Give the arrays back. Returns whether the call went well. */
bool release(Arrays *arrays);

/* The same, for a function that returns None. */
PyObject *finish(Arrays *arrays);

/* A list of what `item_at` makes of each of `n` values, or NULL with an exception set. */
PyObject *list_of(PyObject *(*item_at)(const void *, int32_t), const void *values, int32_t n);

/* Each ends with an empty entry. */
extern PyMethodDef complexogram_methods[], frontend_methods[], member_methods[], network_methods[],
    pool_methods[];

#endif

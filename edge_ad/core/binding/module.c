/* The module, and the capsules that hold its stages. */
#include "binding.h"

#include <string.h>

#include "screener.h"

static const char *const PATH_NAMES[EAD_N_PATHS] = {
    [EAD_PORTABLE] = "portable",
    [EAD_NEON] = "neon",
    [EAD_AVX2] = "avx2",
    [EAD_WASM] = "wasm",
};

static bool find_path(const char *name, EadPath *found)
{
    for (*found = 0; *found < EAD_N_PATHS; (*found)++)
        if (ead_can_run(*found) && strcmp(PATH_NAMES[*found], name) == 0)
            return true;
    PyErr_Format(PyExc_ValueError, "this CPU has no path '%s'", name);
    return false;
}

static void close_stage(PyObject *capsule)
{
    Stage *stage = PyCapsule_GetPointer(capsule, PyCapsule_GetName(capsule));
    free(stage->extra);
    free(stage);
}

/* One block holds the stage, its state, an aligned copy of the plan, and its memory. */
static Stage *load_stage(const StageKind *kind, const void *plan, size_t n_bytes, EadPath path,
                         size_t n_memory)
{
    const size_t n_state = (size_t)ead_aligned(kind->size);
    const size_t n_plan = (size_t)ead_aligned(n_bytes);
    Stage *stage = calloc(1, sizeof *stage + EAD_ALIGNMENT + n_state + n_plan + n_memory);
    if (!stage)
        return NULL;
    uint8_t *state = (uint8_t *)(stage + 1);
    state += -(uintptr_t)state % EAD_ALIGNMENT;
    EadLoader loader = {
        .plan = memcpy(state + n_state, plan, n_bytes),
        .n_bytes = n_bytes,
        .memory = state + n_state + n_plan,
        .path = path,
    };
    kind->load(&loader, state);
    *stage = (Stage){.state = state, .scratch = ead_finish_loading(&loader)};
    return stage;
}

PyObject *open_stage(const StageKind *kind, PyObject *args)
{
    PyObject *plan = NULL;
    const char *path_name = NULL;
    EadLoader measuring = {0};
    if (!PyArg_ParseTuple(args, "Ss", &plan, &path_name) || !find_path(path_name, &measuring.path))
        return NULL;
    measuring.plan = (const uint8_t *)PyBytes_AsString(plan);
    measuring.n_bytes = (size_t)PyBytes_Size(plan);
    void *trial = calloc(1, kind->size);
    if (!trial)
        return PyErr_NoMemory();
    kind->load(&measuring, trial);
    ead_finish_loading(&measuring);
    free(trial);
    if (measuring.failed)
        return PyErr_Format(PyExc_ValueError, "the core refuses the plan of its %s", kind->name);

    Stage *stage =
        load_stage(kind, measuring.plan, measuring.n_bytes, measuring.path, measuring.n_kept);
    if (!stage)
        return PyErr_NoMemory();
    PyObject *capsule = PyCapsule_New(stage, kind->name, close_stage);
    if (!capsule)
        free(stage);
    return capsule;
}

Stage *stage_of(const StageKind *kind, PyObject *capsule)
{
    return PyCapsule_GetPointer(capsule, kind->name);
}

static PyObject *paths(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(args))
{
    PyObject *names = PyList_New(0);
    for (int path = EAD_N_PATHS - 1; names && path >= 0; path--) {
        if (!ead_can_run((EadPath)path))
            continue;
        PyObject *name = PyUnicode_FromString(PATH_NAMES[path]);
        if (!name || PyList_Append(names, name))
            Py_CLEAR(names);
        Py_XDECREF(name);
    }
    return names;
}

static PyObject *portable_memory(PyObject *Py_UNUSED(module), PyObject *plan)
{
    const char *bytes = PyBytes_AsString(plan);
    size_t n_bytes = 0;
    if (!bytes)
        return NULL;
    if (ead_memory_on(EAD_PORTABLE, bytes, (size_t)PyBytes_Size(plan), &n_bytes) != EAD_OK)
        return PyErr_Format(PyExc_ValueError, "it is beyond the core's limits");
    return PyLong_FromSize_t(n_bytes);
}

static PyMethodDef methods[] = {
    {"portable_memory", portable_memory, METH_O, "The bytes that a whole plan needs in plain C."},
    {"paths", paths, METH_NOARGS, "The vector paths that this CPU can run, fastest first."},
    {0},
};

static struct PyModuleDef definition = {
    .m_base = PyModuleDef_HEAD_INIT,
    .m_name = "_core",
    .m_doc = "The stages of the C core.",
    .m_methods = methods,
};

PyMODINIT_FUNC PyInit__core(void)
{
    PyMethodDef *const tables[] = {complexogram_methods, frontend_methods, member_methods,
                                   network_methods, pool_methods};
    PyObject *module = PyModule_Create(&definition);
    for (size_t i = 0; module && i < sizeof tables / sizeof(PyMethodDef *); i++)
        if (PyModule_AddFunctions(module, tables[i]))
            Py_CLEAR(module);
    return module;
}

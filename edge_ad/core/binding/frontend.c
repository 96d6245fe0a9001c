/* The front end, a step at a time. See core/frontend.py. */
#include "binding.h"

#include <string.h>

#include "frontend.h"

static void load(EadLoader *loader, void *state)
{
    EadFrontEnd *frontend = state;
    ead_load_frontend(loader, frontend);
    frontend->lines.found = ead_keep(loader, frontend->lines.n_places * sizeof(EadLine));
}

static const StageKind FRONTEND = {"front end", sizeof(EadFrontEnd), load};

static PyObject *open_frontend(PyObject *Py_UNUSED(module), PyObject *args)
{
    return open_stage(&FRONTEND, args);
}

static int any_stage(PyObject *capsule, void *found)
{
    return (*(Stage **)found = stage_of(&FRONTEND, capsule)) != NULL;
}

static int stage_with_epoch(PyObject *capsule, void *found)
{
    if (!any_stage(capsule, found))
        return 0;
    const EadFrontEnd *frontend = (*(Stage **)found)->state;
    if (!ead_has_epoch(&frontend->epocher))
        PyErr_SetString(PyExc_ValueError, "the front end holds no epoch");
    return !PyErr_Occurred();
}

static PyObject *leave_out(PyObject *Py_UNUSED(module), PyObject *args)
{
    Stage *stage = NULL;
    PyObject *spans = NULL;
    if (!PyArg_ParseTuple(args, "O&S", any_stage, &stage, &spans))
        return NULL;
    EadFrontEnd *frontend = stage->state;
    const size_t n_spans = (size_t)PyBytes_Size(spans) / sizeof(EadSpan);
    EadSpan *own = calloc(n_spans + 1, sizeof *own);
    if (!own)
        return PyErr_NoMemory();
    free(stage->extra);
    frontend->epocher.spans = stage->extra =
        memcpy(own, PyBytes_AsString(spans), n_spans * sizeof *own);
    frontend->epocher.n_spans = n_spans;
    Py_RETURN_NONE;
}

static bool is_block(const Py_buffer *view, const EadEpocher *epocher, Py_ssize_t first)
{
    if (view->ndim != 2 || strcmp(view->format, "d") != 0)
        return false;
    const uintptr_t places = (uintptr_t)view->buf | view->strides[0] | view->strides[1];
    return places % sizeof(double) == 0 && view->shape[0] == epocher->n_channels && first >= 0
           && first <= view->shape[1];
}

static PyObject *cut(PyObject *Py_UNUSED(module), PyObject *args)
{
    Stage *stage = NULL;
    PyObject *block = NULL;
    Py_ssize_t first = 0;
    long long missing = 0;
    Py_buffer view;
    if (!PyArg_ParseTuple(args, "O&OnL", any_stage, &stage, &block, &first, &missing)
        || PyObject_GetBuffer(block, &view, PyBUF_RECORDS_RO))
        return NULL;
    EadEpocher *epocher = &((EadFrontEnd *)stage->state)->epocher;
    PyObject *answer = NULL;
    if (is_block(&view, epocher, first)) {
        const ptrdiff_t time_step = view.strides[1] / (ptrdiff_t)sizeof(double);
        const EadSamples samples = {
            .values = (const double *)view.buf + first * time_step,
            .channel_step = view.strides[0] / (ptrdiff_t)sizeof(double),
            .time_step = time_step,
            .n_times = (size_t)(view.shape[1] - first),
        };
        ead_note_gap(epocher, missing);
        const Py_ssize_t stop = first + (Py_ssize_t)ead_cut(epocher, &samples);
        answer = Py_BuildValue("niLLL", stop, (int)epocher->n_filled, (long long)epocher->position,
                               (long long)epocher->n_bridged, (long long)epocher->n_breaks);
    } else {
        PyErr_SetString(PyExc_ValueError, "a block must be aligned doubles, with a row a channel");
    }
    PyBuffer_Release(&view);
    return answer;
}

static Py_ssize_t count_of(const EadRows *rows)
{
    return rows->n_rows * rows->n_columns;
}

static void copy_out(Arrays *arrays, PyObject *array, const char *format, const void *values,
                     Py_ssize_t count)
{
    void *out = write_to(arrays, array, format, count);
    if (out)
        memcpy(out, values, (size_t)arrays->views[arrays->n_views - 1].len);
}

static PyObject *read_raw(PyObject *Py_UNUSED(module), PyObject *args)
{
    Stage *stage = NULL;
    PyObject *samples = NULL;
    if (!PyArg_ParseTuple(args, "O&O", stage_with_epoch, &stage, &samples))
        return NULL;
    const EadEpocher *epocher = &((EadFrontEnd *)stage->state)->epocher;
    Arrays arrays = {0};
    copy_out(&arrays, samples, "f", epocher->samples.values, count_of(&epocher->samples));
    return release(&arrays) ? PyLong_FromLong(epocher->n_bridged_here) : NULL;
}

static PyObject *line_at(const void *lines, int32_t index)
{
    const EadLine *line = (const EadLine *)lines + index;
    return Py_BuildValue("idi", (int)line->place, (double)line->hz, (int)line->is_certain);
}

static PyObject *check_epoch(PyObject *Py_UNUSED(module), PyObject *args)
{
    Stage *stage = NULL;
    if (!PyArg_ParseTuple(args, "O&", stage_with_epoch, &stage))
        return NULL;
    EadFrontEnd *frontend = stage->state;
    ead_check_epoch(frontend, stage->scratch);
    if (!frontend->lines.has_searched)
        Py_RETURN_NONE;
    return list_of(line_at, frontend->lines.found, frontend->lines.n_found);
}

static PyObject *read_epoch(PyObject *Py_UNUSED(module), PyObject *args)
{
    Stage *stage = NULL;
    PyObject *signal = NULL;
    PyObject *faults = NULL;
    PyObject *groups = NULL;
    if (!PyArg_ParseTuple(args, "O&OOO", stage_with_epoch, &stage, &signal, &faults, &groups))
        return NULL;
    const EadFrontEnd *frontend = stage->state;
    const EadMontage *montage = &frontend->montage;
    Arrays arrays = {0};
    copy_out(&arrays, signal, "f", frontend->signal.values, count_of(&frontend->signal));
    copy_out(&arrays, faults, "b", montage->faults, montage->sites.n_sites);
    int8_t *own = write_to(&arrays, groups, "b", montage->sites.n_sites);
    for (int32_t site = 0; own && site < montage->sites.n_sites; site++)
        own[site] = (int8_t)(montage->faults[site] ? EAD_NO_GROUP : montage->groups[site]);
    return finish(&arrays);
}

static PyObject *replace_signal(PyObject *Py_UNUSED(module), PyObject *args)
{
    Stage *stage = NULL;
    PyObject *signal = NULL;
    if (!PyArg_ParseTuple(args, "O&O", stage_with_epoch, &stage, &signal))
        return NULL;
    EadFrontEnd *frontend = stage->state;
    Arrays arrays = {0};
    const float *values = read_from(&arrays, signal, "f", count_of(&frontend->signal));
    if (values) {
        memcpy(frontend->signal.values, values, (size_t)arrays.count * sizeof *values);
        ead_find_artefacts(frontend, stage->scratch);
    }
    return finish(&arrays);
}

static PyObject *finish_epoch(PyObject *Py_UNUSED(module), PyObject *args)
{
    Stage *stage = NULL;
    PyObject *traits = NULL;
    PyObject *powers = NULL;
    if (!PyArg_ParseTuple(args, "O&OO", stage_with_epoch, &stage, &traits, &powers))
        return NULL;
    EadFrontEnd *frontend = stage->state;
    ead_finish_epoch(frontend, stage->scratch);
    const EadRows *own = &frontend->spectrum.powers;
    Arrays arrays = {0};
    copy_out(&arrays, traits, "f", frontend->traits, EAD_N_TRAITS);
    copy_out(&arrays, powers, "f", own->values, count_of(own));
    if (!release(&arrays))
        return NULL;
    return Py_BuildValue("iN", (int)frontend->rejected, PyBool_FromLong(frontend->is_humming));
}

PyMethodDef frontend_methods[] = {
    {"open_frontend", open_frontend, METH_VARARGS, "Load the plan of a front end."},
    {"leave_out", leave_out, METH_VARARGS,
     "Give it the spans that no epoch holds, or that are bad."},
    {"cut", cut, METH_VARARGS, "After a gap, take a block's samples up to the end of an epoch."},
    {"read_raw", read_raw, METH_VARARGS, "Copy the epoch as cut. Returns the samples bridged."},
    {"check_epoch", check_epoch, METH_VARARGS, "Condition and check it. Returns its lines."},
    {"read_epoch", read_epoch, METH_VARARGS, "Copy its signal, faults and groups as they stand."},
    {"replace_signal", replace_signal, METH_VARARGS, "Change it, and look for artefacts afresh."},
    {"finish_epoch", finish_epoch, METH_VARARGS, "Gate and reference it. Gives rejection and hum."},
    {0},
};

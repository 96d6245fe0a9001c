/* Loading a transform, which loops_fourier.h runs. */
#include "dsp.h"

enum { MOST_PLACES = 4 * EAD_MOST_TIMES, MOST_TAPS_PER_INPUT = 4 };

static const EadTap *read_taps(EadLoader *loader, uint64_t count, int32_t size)
{
    const EadTap *taps = ead_read_array(loader, count * sizeof *taps);
    for (size_t i = 0; taps && i < count; i++)
        if (taps[i].place >= (uint32_t)size)
            loader->failed = true;
    return taps;
}

void ead_load_transform(EadLoader *loader, EadTransform *transform)
{
    transform->n_passes = ead_read_int(loader, 0, EAD_MOST_PASSES);
    transform->size = 1;
    for (int32_t pass = 0; pass < transform->n_passes; pass++) {
        transform->radices[pass] = ead_read_int(loader, 2, 5);
        if (ead_require(loader, transform->size <= MOST_PLACES / transform->radices[pass]))
            transform->size *= transform->radices[pass];
    }
    const int32_t size = transform->size;
    /* No pass turns by more than four fifths of a circle. */
    transform->roots = ead_read_array(loader, (uint64_t)(size - size / 5) * sizeof(EadComplex));

    transform->n_inputs = ead_read_int(loader, 1, EAD_MOST_TIMES);
    transform->taps_per_input = ead_read_int(loader, 1, MOST_TAPS_PER_INPUT);
    const size_t n_taps = (size_t)transform->n_inputs * (size_t)transform->taps_per_input;
    const EadInputTap *inputs = ead_read_array(loader, (uint64_t)n_taps * sizeof *inputs);
    uint32_t last_slot = 0;
    for (size_t i = 0; inputs && i < n_taps; i++)
        last_slot = inputs[i].slot > last_slot ? inputs[i].slot : last_slot;
    ead_require(loader, last_slot < 2 * (uint32_t)size);
    transform->n_filled = (int32_t)(last_slot / 2 % (uint32_t)size) + 1;
    transform->inputs = inputs;

    transform->middle = ead_read_flag(loader) ? read_taps(loader, (uint64_t)size, size) : NULL;

    transform->is_power = ead_read_flag(loader);
    transform->n_outputs = ead_read_int(loader, 1, EAD_MOST_TIMES);
    transform->taps_per_output = ead_read_int(loader, 1, 2);
    transform->outputs =
        read_taps(loader, (uint64_t)transform->n_outputs * transform->taps_per_output, size);
}

void *ead_take_for_transform(EadScratch *scratch, const EadLoops *loops,
                             const EadTransform *transform)
{
    const uint64_t n_places = (uint64_t)transform->size * (transform->middle ? 2 : 1);
    return ead_take_floats(scratch, 2 * n_places * (uint64_t)loops->lanes);
}

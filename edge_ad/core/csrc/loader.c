#include "loader.h"

#include <math.h>
#include <string.h>

/* For tests under AddressSanitizer: a fence follows each piece of memory, so an overrun shows. */
#ifdef EAD_FENCES
#include <sanitizer/asan_interface.h>
enum { FENCE_BYTES = EAD_ALIGNMENT };
#else
#define ASAN_POISON_MEMORY_REGION(start, n_bytes) ((void)(start))
enum { FENCE_BYTES = 0 };
#endif

bool ead_require(EadLoader *loader, bool holds)
{
    loader->failed = loader->failed || !holds;
    return !loader->failed;
}

static const uint8_t *next_bytes(EadLoader *loader, uint64_t n_bytes, size_t alignment)
{
    const size_t start = (loader->position + alignment - 1) / alignment * alignment;
    if (!ead_require(loader, start <= loader->n_bytes && n_bytes <= loader->n_bytes - start))
        return NULL;
    loader->position = start + (size_t)n_bytes;
    return loader->plan + start;
}

static void read_field(EadLoader *loader, void *field, size_t n_bytes)
{
    const uint8_t *bytes = next_bytes(loader, n_bytes, sizeof(int32_t));
    if (bytes)
        memcpy(field, bytes, n_bytes);
}

int32_t ead_read_int(EadLoader *loader, int32_t least, int32_t most)
{
    int32_t value = least;
    read_field(loader, &value, sizeof value);
    return ead_require(loader, least <= value && value <= most) ? value : least;
}

bool ead_read_flag(EadLoader *loader)
{
    return ead_read_int(loader, 0, 1) == 1;
}

float ead_read_float(EadLoader *loader)
{
    float value = 0;
    read_field(loader, &value, sizeof value);
    return ead_require(loader, isfinite(value)) ? value : 0;
}

double ead_read_double(EadLoader *loader)
{
    double value = 0;
    read_field(loader, &value, sizeof value);
    return ead_require(loader, isfinite(value)) ? value : 0;
}

const void *ead_read_array(EadLoader *loader, uint64_t n_bytes)
{
    return next_bytes(loader, n_bytes, EAD_ARRAY_ALIGNMENT);
}

const uint32_t *ead_read_indices(EadLoader *loader, uint64_t count, uint32_t limit)
{
    const uint32_t *indices = ead_read_array(loader, count * sizeof *indices);
    for (size_t i = 0; indices && i < count; i++)
        if (!ead_require(loader, indices[i] < limit))
            return NULL;
    return indices;
}

uint64_t ead_aligned(uint64_t n_bytes)
{
    return (n_bytes + EAD_ALIGNMENT - 1) / EAD_ALIGNMENT * EAD_ALIGNMENT;
}

void *ead_keep(EadLoader *loader, uint64_t n_bytes)
{
    if (!ead_require(loader, n_bytes <= EAD_MOST_BYTES))
        return NULL;
    const size_t start = loader->n_kept;
    const size_t n_taken = (size_t)ead_aligned(n_bytes) + FENCE_BYTES;
    if (!ead_require(loader, n_taken <= EAD_MOST_BYTES - start))
        return NULL;
    loader->n_kept += n_taken;
    if (!loader->memory)
        return NULL;
    ASAN_POISON_MEMORY_REGION(loader->memory + start + n_bytes, n_taken - n_bytes);
    return loader->memory + start;
}

void ead_need_scratch(EadLoader *loader, uint64_t n_bytes)
{
    if (ead_require(loader, n_bytes <= EAD_MOST_BYTES) && n_bytes > loader->n_scratch)
        loader->n_scratch = (size_t)n_bytes;
}

void *ead_finish_loading(EadLoader *loader)
{
    ead_require(loader, loader->position == loader->n_bytes);
    return ead_keep(loader, loader->n_scratch);
}

#include "scratch.h"

#include <string.h>

#include "loader.h"

void *ead_take(EadScratch *scratch, uint64_t n_bytes)
{
    void *piece = scratch->start ? scratch->start + scratch->n_taken : NULL;
    scratch->n_taken += ead_aligned(n_bytes);
    return piece;
}

void *ead_take_zeros(EadScratch *scratch, uint64_t n_bytes)
{
    void *piece = ead_take(scratch, n_bytes);
    return piece ? memset(piece, 0, (size_t)n_bytes) : NULL;
}

float *ead_take_floats(EadScratch *scratch, uint64_t count)
{
    return ead_take(scratch, count * sizeof(float));
}

EadRows ead_take_rows(EadScratch *scratch, ptrdiff_t n_rows, ptrdiff_t n_columns)
{
    float *values = ead_take_floats(scratch, (uint64_t)n_rows * (uint64_t)n_columns);
    return (EadRows){values, n_rows, n_columns, n_columns};
}

void ead_make_room(EadScratch *scratch, const EadScratch *copy)
{
    if (copy->n_taken > scratch->n_taken)
        scratch->n_taken = copy->n_taken;
}

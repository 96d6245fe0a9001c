/* Dividing scratch memory.
 *
 * A stage has one function that takes its pieces. Given no memory, that function measures, so what
 * the stage asks for at loading cannot differ from what it uses.
 */
#ifndef EAD_SCRATCH_H
#define EAD_SCRATCH_H

#include <stdint.h>

#include "loops.h"

typedef struct {
    uint8_t *start; /* NULL while measuring */
    uint64_t n_taken;
} EadScratch;

void *ead_take(EadScratch *scratch, uint64_t n_bytes);
void *ead_take_zeros(EadScratch *scratch, uint64_t n_bytes);
float *ead_take_floats(EadScratch *scratch, uint64_t count);
EadRows ead_take_rows(EadScratch *scratch, ptrdiff_t n_rows, ptrdiff_t n_columns);

/* A copy of `scratch` has dealt out the same memory for use at another time. Allow for both. */
void ead_make_room(EadScratch *scratch, const EadScratch *copy);

#endif

/* Reading a plan that may be damaged, and dealing out the caller's memory.
 *
 * A plan is a sequence of little-endian fields, which plan.py writes. Each stage has one `load`
 * function that reads its fields in order. It runs twice: first without memory, to measure how much
 * is needed, and then with it. Whatever `load` accepts must be safe to run.
 *
 * After a failure every reader gives its least value, or NULL, so a loader need only test `failed`
 * before it follows a pointer.
 */
#ifndef EAD_LOADER_H
#define EAD_LOADER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "paths.h"

enum {
    EAD_ALIGNMENT = 64,       /* of each piece of memory that is dealt out */
    EAD_ARRAY_ALIGNMENT = 32, /* of each array, from the start of the plan */
    EAD_MOST_BYTES = 1 << 30,
};

typedef struct {
    const uint8_t *plan; /* aligned to 8 bytes or more */
    size_t n_bytes, position;
    uint8_t *memory; /* zeroed and aligned to EAD_ALIGNMENT; NULL while measuring */
    size_t n_kept;   /* bytes dealt out */
    size_t n_scratch;
    EadPath path;
    bool failed;
} EadLoader;

/* Fail unless `holds`. Returns whether all is well so far. */
bool ead_require(EadLoader *loader, bool holds);

int32_t ead_read_int(EadLoader *loader, int32_t least, int32_t most);
bool ead_read_flag(EadLoader *loader);

/* These two refuse what is not finite. */
float ead_read_float(EadLoader *loader);
double ead_read_double(EadLoader *loader);

/* An array of `n_bytes`, left in the plan. Its values are not checked. */
const void *ead_read_array(EadLoader *loader, uint64_t n_bytes);

/* An array of `count` indices, each below `limit`. */
const uint32_t *ead_read_indices(EadLoader *loader, uint64_t count, uint32_t limit);

/* Zeroed memory that the stage keeps. It is NULL while measuring. */
void *ead_keep(EadLoader *loader, uint64_t n_bytes);

/* Ask for scratch memory. All stages share one piece, which holds nothing between their calls. */
void ead_need_scratch(EadLoader *loader, uint64_t n_bytes);

/* Once every stage is loaded: require that the plan ends here, and deal out the scratch memory. */
void *ead_finish_loading(EadLoader *loader);

/* `n_bytes`, rounded up to EAD_ALIGNMENT. */
uint64_t ead_aligned(uint64_t n_bytes);

#endif

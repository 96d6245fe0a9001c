/* What the binding needs of the screener beyond edge_ad.h. */
#ifndef EAD_SCREENER_H
#define EAD_SCREENER_H

#include "edge_ad.h"
#include "paths.h"

/* As `ead_memory_needed`, were `path` the fastest. */
EadStatus ead_memory_on(EadPath path, const void *plan, size_t plan_bytes, size_t *n_bytes);

#endif

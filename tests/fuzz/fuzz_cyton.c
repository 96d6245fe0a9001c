/* Any bytes must decode to the same possible samples, whole or in chunks.
 *
 * The first byte says whether there is a Daisy, and how long the chunks are.
 *
 * Runs: 100000
 */
#include "cyton.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

enum { FULL_SCALE = 1 << 23 };

/* Each chunk is an allocation of its own, so that reading past it shows. */
static void compare_chunk(EadCyton *chunked, EadBytes chunk, EadCyton *whole, EadBytes *all)
{
    uint8_t *copy = malloc(chunk.n_bytes);
    assert(copy);
    chunk.bytes = memcpy(copy, chunk.bytes, chunk.n_bytes);
    EadCytonSample sample = {0};
    EadCytonSample expected = {0};
    while (ead_cyton_next(chunked, &chunk, &sample)) {
        const bool found = ead_cyton_next(whole, all, &expected);
        assert(found && sample.missing == expected.missing && sample.missing >= EAD_CYTON_BREAK);
        assert(memcmp(sample.counts, expected.counts, sizeof sample.counts) == 0);
        for (int i = 0; i < 2 * EAD_CYTON_CHANNELS; i++)
            assert(-FULL_SCALE <= sample.counts[i] && sample.counts[i] < FULL_SCALE);
    }
    assert(chunk.n_bytes == 0);
    free(copy);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size < 2)
        return 0;
    const size_t longest = 1 + (size_t)(data[0] / 2) * 5;
    EadCyton whole;
    ead_cyton_start(&whole, data[0] % 2);
    EadCyton chunked = whole;
    EadBytes all = {data + 1, size - 1, true};
    for (size_t at = 1; at < size; at += longest) {
        const bool final = size - at <= longest;
        const EadBytes chunk = {data + at, final ? size - at : longest, final};
        compare_chunk(&chunked, chunk, &whole, &all);
    }
    EadCytonSample extra;
    const bool found = ead_cyton_next(&whole, &all, &extra);
    assert(!found);
    return 0;
}

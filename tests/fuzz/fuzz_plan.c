/* Any plan must be refused, or else run without a fault.
 *
 * The checksum is mended first, as it would otherwise stop nearly every change.
 *
 * Runs: 4000
 */
#include "edge_ad.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

enum { HEADER_WORDS = 3, MOST_MEMORY = 4 << 20, N_VALUES = 1 << 14, TRIES = 400 };

size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t max_size);

static uint32_t next_random(uint32_t *state)
{
    *state = *state * 1664525U + 1013904223U;
    return *state >> 8;
}

/* Most of a plan is tables of floats. Sizes and offsets show as small whole numbers side by side.
 */
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, uint32_t seed)
{
    uint32_t words[3];
    if (size < 2 * sizeof words || next_random(&seed) % 8 == 0)
        return LLVMFuzzerMutate(data, size, max_size);
    uint8_t *place = data;
    for (int i = 0; i < TRIES; i++) {
        place = data + next_random(&seed) % (size / 4 - 2) * 4;
        memcpy(words, place, sizeof words);
        if (words[1] && (words[0] | words[1] | words[2]) >> 16 == 0)
            break;
    }
    const uint32_t old = words[1];
    const uint32_t choices[] = {0, old - 1, old + 1, old / 2, old * 2, -old, next_random(&seed)};
    memcpy(place + 4, &choices[next_random(&seed) % 7], 4);
    return size;
}

static void sign(uint32_t *plan, size_t size)
{
    uint64_t low = 1, high = 0;
    for (size_t i = sizeof(uint32_t[HEADER_WORDS]); i < size; i++)
        high += low += ((const uint8_t *)plan)[i];
    plan[HEADER_WORDS - 1] = (uint32_t)(high % 65521 << 16 | low % 65521);
}

/* Noise of a few µV, with a line in it, a short gap and a bad stretch. */
static void screen(EadScreener *screener)
{
    EadLayout layout;
    ead_read_layout(screener, &layout);
    const size_t n_channels = (size_t)layout.n_channels;
    const size_t n_frames = N_VALUES / n_channels < 1000 ? N_VALUES / n_channels : 1000;
    float *frames = malloc(N_VALUES * sizeof *frames);
    assert(frames);
    uint32_t state = 1;
    for (size_t i = 0; i < N_VALUES; i++) {
        const size_t line = i / n_channels % 10 * (i % n_channels % 3);
        frames[i] = (float)(next_random(&state) % 1024) / 100 + (float)line;
    }
    const EadSpan bad = {700, 720, 1};
    ead_leave_out(screener, &bad, 1);
    for (size_t done = 0; done < n_frames;) {
        done += ead_push_floats(screener, frames + done * n_channels, n_frames - done);
        EadEpoch epoch;
        if (ead_read_epoch(screener, &epoch))
            assert(epoch.faults[layout.n_sites - 1] < EAD_N_FAULTS);
        ead_mark_gap(screener, done % 2 ? 1 : 0);
    }
    EadResult result;
    ead_read_result(screener, &result);
    free(frames);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size < sizeof(uint32_t[HEADER_WORDS]))
        return 0;
    uint32_t *plan = malloc(size);
    assert(plan);
    sign(memcpy(plan, data, size), size);
    size_t n_bytes = 0;
    if (ead_memory_needed(plan, size, &n_bytes) == EAD_OK && n_bytes <= MOST_MEMORY) {
        void *memory = malloc(n_bytes);
        EadScreener *screener = NULL;
        const EadStatus status = ead_start(plan, size, memory, n_bytes, &screener);
        assert(status == EAD_OK);
        screen(screener);
        free(memory);
    }
    free(plan);
    return 0;
}

/* What edge-ad.js calls. An instance holds one screener, and one decoder of a Cyton's bytes. */
#include "cyton.h"
#include "json_lines.h"

#define EXPORT(name) __attribute__((export_name(#name)))

enum { TEXT_BYTES = 1 << 14, GAIN = 24 };

/* JavaScript puts the names in place of these numbers, and adds the model's own. */
static const char *const CLASSES[] = {"0", "1", "2",  "3",  "4",  "5",  "6",  "7",
                                      "8", "9", "10", "11", "12", "13", "14", "15"};
static EadModel model = {.classes = CLASSES};
static EadScreener *screener;
static char text[TEXT_BYTES];
static size_t n_printed;
static EadCyton decoder;
static EadBytes input;

static void put(char byte)
{
    if (n_printed + 1 < sizeof text)
        text[n_printed++] = byte;
}

/* A line of JSON, which holds until the next is printed. */
static const char *printed(void (*print)(const JsonLines *, const EadScreener *))
{
    n_printed = 0;
    print(&(JsonLines){put, &model}, screener);
    text[n_printed] = '\0';
    return text;
}

/* 0 for a plan that cannot be used. */
EXPORT(memoryNeeded) size_t memory_needed(const void *plan, size_t plan_bytes)
{
    size_t n_bytes = 0;
    return ead_memory_needed(plan, plan_bytes, &n_bytes) == EAD_OK ? n_bytes : 0;
}

EXPORT(start) EadStatus start(const void *plan, size_t plan_bytes, void *memory, size_t n_bytes)
{
    return ead_start(plan, plan_bytes, memory, n_bytes, &screener);
}

EXPORT(setThresholds) void set_thresholds(double control_like, double ad_like)
{
    model.control_like = control_like;
    model.ad_like = ad_like;
}

EXPORT(push) size_t push(const double *frames, size_t n_frames)
{
    return ead_push(screener, frames, n_frames);
}

EXPORT(markGap) void mark_gap(double n_frames)
{
    ead_mark_gap(screener, (int64_t)n_frames);
}

/* Empty unless the last push completed an epoch. */
EXPORT(readEpoch) const char *read_epoch(void)
{
    return printed(print_epoch);
}

EXPORT(readResult) const char *read_result(void)
{
    return printed(print_result);
}

EXPORT(isSettled) bool is_settled(void)
{
    EadResult result;
    ead_read_result(screener, &result);
    return result.waits_for == EAD_SETTLED;
}

EXPORT(startCyton) void start_cyton(bool has_daisy)
{
    ead_cyton_start(&decoder, has_daisy);
}

EXPORT(feedCyton) void feed_cyton(const uint8_t *bytes, size_t n_bytes, bool final)
{
    input = (EadBytes){bytes, n_bytes, final};
}

/* Fill `sample` with the number of samples lost before it, and then its channels in µV. */
EXPORT(nextCyton) bool next_cyton(double sample[1 + 2 * EAD_CYTON_CHANNELS])
{
    EadCytonSample next = {0};
    if (!ead_cyton_next(&decoder, &input, &next))
        return false;
    sample[0] = (double)next.missing;
    for (int i = 0; i < 2 * EAD_CYTON_CHANNELS; i++)
        sample[1 + i] = next.counts[i] * ead_cyton_scale(GAIN);
    return true;
}

#include "epocher.h"

/* Far beyond any recording, and far from overflow. */
static const int64_t MOST_SAMPLES = INT64_MAX / 4;

void ead_load_epocher(EadLoader *loader, EadEpocher *epocher, uint64_t least_floats)
{
    *epocher = (EadEpocher){.loops = ead_loops(loader->path)};
    epocher->n_channels = ead_read_int(loader, 1, EAD_MOST_CHANNELS);
    const int32_t n_traces = epocher->n_traces = ead_read_int(loader, 1, EAD_MOST_CHANNELS);
    const int32_t n_times = epocher->n_times = ead_read_int(loader, 8, EAD_MOST_TIMES);
    epocher->longest_bridge = ead_read_int(loader, 0, n_times / 2);
    epocher->picks = ead_read_indices(loader, (uint64_t)n_traces, (uint32_t)epocher->n_channels);

    const uint64_t n_floats = (uint64_t)n_traces * (uint64_t)n_times;
    float *samples =
        ead_keep(loader, (n_floats > least_floats ? n_floats : least_floats) * sizeof(float));
    epocher->samples = (EadRows){samples, n_traces, n_times, n_times};
    epocher->bad_until = ead_keep(loader, n_traces * sizeof(int64_t));
    epocher->origins = ead_keep(loader, n_traces * sizeof(double));
    epocher->last = ead_keep(loader, n_traces * sizeof(double));
    epocher->bridge = ead_keep(loader, n_traces * sizeof(double));
}

bool ead_has_epoch(const EadEpocher *epocher)
{
    return epocher->n_filled == epocher->n_times;
}

bool ead_is_marked(const EadEpocher *epocher, int32_t trace)
{
    return epocher->bad_until[trace] > epocher->position - epocher->n_times;
}

void ead_note_gap(EadEpocher *epocher, int64_t n_missing)
{
    const bool is_known = n_missing >= 0 && epocher->missing >= 0
                          && n_missing < MOST_SAMPLES - epocher->missing - epocher->position;
    epocher->missing = is_known ? epocher->missing + n_missing : EAD_UNKNOWN_GAP;
}

static void start_afresh(EadEpocher *epocher)
{
    epocher->n_filled = epocher->n_bridged_here = 0;
}

static void extend(int64_t *until, int64_t stop)
{
    *until = stop > *until ? stop : *until;
}

/* Heed the spans that have begun. Returns for how many of the next `n` samples nothing changes. */
static int64_t heed_spans(EadEpocher *epocher, int64_t n)
{
    for (; epocher->n_spans && epocher->spans->start <= epocher->position;
         epocher->spans++, epocher->n_spans--) {
        const EadSpan *span = epocher->spans;
        if (span->channel == EAD_ALL_CHANNELS) {
            extend(&epocher->skip_until, span->stop);
            start_afresh(epocher);
        }
        for (int32_t trace = 0; trace < epocher->n_traces; trace++)
            if (epocher->picks[trace] == span->channel)
                extend(&epocher->bad_until[trace], span->stop);
    }
    if (epocher->n_spans && epocher->spans->start - epocher->position < n)
        n = epocher->spans->start - epocher->position;
    const int64_t room = epocher->skip_until > epocher->position
                             ? epocher->skip_until - epocher->position
                             : epocher->n_times - epocher->n_filled;
    return room < n ? room : n;
}

static double value_at(const EadSamples *samples, ptrdiff_t channel, size_t time)
{
    const ptrdiff_t index = channel * samples->channel_step + (ptrdiff_t)time * samples->time_step;
    const float *floats = samples->values;
    const double *doubles = samples->values;
    return samples->are_floats ? floats[index] : doubles[index];
}

static void copy_row(const EadEpocher *epocher, const EadSamples *samples, ptrdiff_t first,
                     ptrdiff_t n, int32_t trace)
{
    float *row = ead_row(&epocher->samples, trace) + epocher->n_filled;
    const double origin = epocher->origins[trace];
    const ptrdiff_t step = samples->time_step;
    const float *floats = samples->values;
    const double *doubles = samples->values;
    if (samples->are_floats) {
        /* A microcontroller has no hardware for doubles. */
        const float short_origin = (float)origin;
        for (ptrdiff_t t = 0; t < n; t++)
            row[t] = floats[first + t * step] - short_origin;
    } else if (step == 1) {
        epocher->loops->centre(doubles + first, n, origin, row);
    } else {
        for (ptrdiff_t t = 0; t < n; t++)
            row[t] = (float)(doubles[first + t * step] - origin);
    }
}

/* Append from `time` on, up to the next change. `picks` is NULL if the channels are the traces. */
static size_t append(EadEpocher *epocher, const EadSamples *samples, size_t time,
                     const uint32_t *picks)
{
    const int64_t n = heed_spans(epocher, (int64_t)(samples->n_times - time));
    if (epocher->skip_until <= epocher->position) {
        for (int32_t trace = 0; trace < epocher->n_traces; trace++) {
            const ptrdiff_t channel = picks ? (ptrdiff_t)picks[trace] : trace;
            if (!epocher->n_filled)
                epocher->origins[trace] = value_at(samples, channel, time);
            const ptrdiff_t first =
                channel * samples->channel_step + (ptrdiff_t)time * samples->time_step;
            copy_row(epocher, samples, first, (ptrdiff_t)n, trace);
        }
        epocher->n_filled += (int32_t)n;
        epocher->n_bridged_here += picks ? 0 : (int32_t)n;
    }
    epocher->position += n;
    return (size_t)n;
}

/* Get to the first of `samples`. An epoch may end on the way, and then the next call goes on. */
static void cross_gap(EadEpocher *epocher, const EadSamples *samples)
{
    if (epocher->missing == EAD_UNKNOWN_GAP || epocher->missing > epocher->longest_bridge) {
        epocher->n_breaks++;
        epocher->position += epocher->missing > 0 ? epocher->missing : 0;
        start_afresh(epocher);
    } else {
        const EadSamples one = {.values = epocher->bridge, .channel_step = 1, .n_times = 1};
        while (epocher->n_bridge_done < epocher->missing) {
            if (ead_has_epoch(epocher))
                return;
            const double share = (double)++epocher->n_bridge_done / (double)(epocher->missing + 1);
            for (int32_t trace = 0; trace < epocher->n_traces; trace++) {
                const double next = value_at(samples, (ptrdiff_t)epocher->picks[trace], 0);
                epocher->bridge[trace] =
                    epocher->last[trace] + share * (next - epocher->last[trace]);
            }
            append(epocher, &one, 0, NULL);
            epocher->n_bridged++;
        }
    }
    epocher->missing = epocher->n_bridge_done = 0;
}

size_t ead_cut(EadEpocher *epocher, const EadSamples *samples)
{
    if (ead_has_epoch(epocher))
        start_afresh(epocher);
    if (!samples->n_times)
        return 0;
    if (!epocher->has_begun)
        epocher->missing = 0;
    epocher->has_begun = true;
    if (epocher->missing)
        cross_gap(epocher, samples);
    size_t n_taken = 0;
    while (n_taken < samples->n_times && !ead_has_epoch(epocher))
        n_taken += append(epocher, samples, n_taken, epocher->picks);
    for (int32_t trace = 0; n_taken && trace < epocher->n_traces; trace++)
        epocher->last[trace] = value_at(samples, (ptrdiff_t)epocher->picks[trace], n_taken - 1);
    return n_taken;
}

/* The edge-ad core: from EEG samples in µV to "ad-like", "control-like" or "inconclusive".
 * It is a research tool, and no result is a diagnosis.
 *
 * A plan is a model, made ready by Python for one sampling rate and one list of channels. The core
 * allocates nothing, does no I/O and has no global state. Use each screener from one thread at a
 * time.
 *
 *     ead_memory_needed(plan, plan_bytes, &n_bytes);
 *     ead_start(plan, plan_bytes, memory, n_bytes, &screener);
 *     for (size_t done = 0; done < n_frames;) {
 *         done += ead_push(screener, frames + done * n_channels, n_frames - done);
 *         if (ead_read_epoch(screener, &epoch))
 *             show(&epoch);
 *     }
 *     ead_read_result(screener, &result);
 */
#ifndef EDGE_AD_H
#define EDGE_AD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif
#ifdef __GNUC__
#pragma GCC visibility push(default) /* all that a shared library need export */
#endif

typedef struct EadScreener EadScreener;

typedef enum {
    EAD_OK,
    EAD_MISALIGNED_PLAN, /* it must start at a multiple of 8 bytes */
    EAD_DAMAGED_PLAN,
    EAD_OTHER_VERSION, /* make the plan again, with the edge-ad that this core came from */
    EAD_TOO_LITTLE_MEMORY,
} EadStatus;

/* Why a site is left out of an epoch, or an epoch is rejected. */
typedef enum {
    EAD_NO_FAULT,
    EAD_NON_FINITE,
    EAD_RAILED,
    EAD_FLAT,
    EAD_HUMMING,
    EAD_ARTEFACT,
    EAD_MARKED_BAD,
    EAD_MISSING,
    EAD_PACKET_LOSS, /* of epochs only */
    EAD_N_FAULTS,
} EadFault;

typedef enum { EAD_INCONCLUSIVE, EAD_CONTROL_LIKE, EAD_AD_LIKE } EadVerdict;

/* Why a verdict is inconclusive. These are bits, and several may hold. */
typedef enum {
    EAD_NO_EPOCH = 1,
    EAD_TOO_LITTLE_SIGNAL = 2,
    EAD_MANY_REJECTED = 4,
    EAD_UNLIKE_EEG = 8,
    EAD_ONLY_FRONTAL = 16,
    EAD_NEAR_THRESHOLD = 32, /* or closest to a class that is neither control nor AD */
} EadReason;

/* What the stopping rule waits for. */
typedef enum {
    EAD_SETTLED,
    EAD_WAITS_FOR_SIGNAL,
    EAD_WAITS_FOR_CLEAN_EPOCH,
    EAD_WAITS_FOR_INTERVAL,
} EadWait;

enum {
    EAD_UNKNOWN_GAP = -1,
    EAD_ALL_CHANNELS = -1,
    EAD_NO_VOTE = -1,
    EAD_SITE_NAME_BYTES = 8,
};

typedef struct {
    int32_t n_channels; /* values in a frame */
    int32_t n_sites;    /* electrodes that the model reads */
    double sfreq, epoch_seconds;
    const char *site_names; /* a string at every EAD_SITE_NAME_BYTES */
} EadLayout;

/* Frames from `start` up to `stop`, counted from the first and including gaps of known length. */
typedef struct {
    int64_t start, stop;
    int64_t channel; /* the one that is bad, or EAD_ALL_CHANNELS for frames that no epoch holds */
} EadSpan;

/* The arrays have one entry a site, and hold until the next push. */
typedef struct {
    int64_t index;
    double start; /* seconds */
    double p_ad;  /* NaN if it is rejected */
    EadFault rejected;
    const int8_t *faults; /* EadFault */
    const int32_t *votes; /* 0 for control, 1 for AD, a further class, or EAD_NO_VOTE */
} EadEpoch;

/* The probabilities are NaN before the first usable epoch. */
typedef struct {
    EadVerdict verdict;
    uint32_t reasons; /* EadReason */
    EadWait waits_for;
    EadFault usual_rejection;
    double p_ad;
    double low, high; /* its 95% interval, which covers noise and not the model's error */
    double clean_seconds;
    int64_t epochs_used, epochs_rejected;
    /* Of the traits amplitude, slope, flatness, coupling, spikiness and waxing: bit 2i is set if
     * trait i is too low for EEG, and bit 2i + 1 if it is too high. */
    uint32_t unfamiliar;
    /* Mains hum was heavy at all the electrodes that vote, so their contact is in doubt. */
    bool is_humming;
} EadResult;

/* Check a plan, and find how many bytes `ead_start` needs for it. */
EadStatus ead_memory_needed(const void *plan, size_t plan_bytes, size_t *n_bytes);

/* Begin one person's screening. The plan and the memory must stay in place while it lasts. There
 * is nothing to free, and starting again in the same memory begins the next person's. */
EadStatus ead_start(const void *plan, size_t plan_bytes, void *memory, size_t n_bytes,
                    EadScreener **screener);

void ead_read_layout(const EadScreener *screener, EadLayout *layout);

/* Take unfiltered µV, of shape (n_frames, n_channels). It stops at the end of an epoch, and scores
 * that. Returns how many frames it took; push the others again. */
size_t ead_push(EadScreener *screener, const double *frames, size_t n_frames);
size_t ead_push_floats(EadScreener *screener, const float *frames, size_t n_frames);

/* Say that `n_frames` were lost before the next push, or else EAD_UNKNOWN_GAP. Up to 25 ms are
 * bridged with a straight line, and no epoch spans a longer gap. */
void ead_mark_gap(EadScreener *screener, int64_t n_frames);

/* Leave out `spans`, which are in the order of their starts, and must stay in place. */
void ead_leave_out(EadScreener *screener, const EadSpan *spans, size_t n_spans);

/* Whether the last push completed an epoch. If so, fill `epoch`. */
bool ead_read_epoch(const EadScreener *screener, EadEpoch *epoch);

/* The verdict on all epochs so far. */
void ead_read_result(const EadScreener *screener, EadResult *result);

#ifdef __GNUC__
#pragma GCC visibility pop
#endif
#ifdef __cplusplus
}
#endif

#endif

/* The public interface: all the stages, joined. */
#include "screener.h"

#include <math.h>
#include <string.h>

#include "member.h"
#include "pool.h"

enum { MAGIC = 0x50444145 /* "EADP" */, VERSION = 1, PLAN_ALIGNMENT = 8 };

typedef struct {
    EadFeature feature;
    int32_t n_ensembles; /* one, or one for each site */
    EadEnsemble *ensembles;
    bool overwrites_signal; /* with its feature, which saves that much memory */
} Member;

struct EadScreener {
    double sfreq;
    const char *site_names;
    EadFrontEnd frontend;
    EadPool pool;
    Member *members;
    float *features, *scores;
    void *scratch;
};

/* Adler-32, as zlib computes it. */
static uint32_t checksum(const uint8_t *bytes, size_t n)
{
    enum { MODULUS = 65521, SAFE_BYTES = 5552 };
    uint32_t low = 1, high = 0;
    for (size_t first = 0; first < n; first += SAFE_BYTES) {
        for (size_t i = first; i < n && i < first + SAFE_BYTES; i++)
            high += low += bytes[i];
        low %= MODULUS;
        high %= MODULUS;
    }
    return high << 16 | low;
}

static void load_member(EadLoader *loader, const EadScreener *screener, int32_t index,
                        Member *member)
{
    const int32_t n_sites = screener->pool.sites.n_sites;
    ead_load_feature(loader, &member->feature, &screener->frontend.spectrum);
    const bool by_site = screener->pool.members[index].by_site;
    member->n_ensembles = ead_read_flag(loader) && by_site ? n_sites : 1;
    member->ensembles = ead_keep(loader, member->n_ensembles * sizeof(EadEnsemble));
    for (int32_t i = 0; i < member->n_ensembles && !loader->failed; i++) {
        EadEnsemble measured = {0};
        EadEnsemble *ensemble = member->ensembles ? &member->ensembles[i] : &measured;
        ead_load_ensemble(loader, ensemble);
        ead_require(loader, ensemble->n_classes == screener->pool.n_classes);
        ead_require(loader, ensemble->n_inputs
                                == (int64_t)member->feature.n_values * (by_site ? 1 : n_sites));
    }
}

static void load(EadLoader *loader, EadScreener *screener)
{
    screener->sfreq = ead_read_double(loader);
    ead_load_frontend(loader, &screener->frontend);
    ead_load_pool(loader, &screener->pool);
    const int32_t n_sites = screener->pool.sites.n_sites;
    ead_require(loader, n_sites == screener->frontend.montage.sites.n_sites);
    screener->site_names = ead_read_array(loader, (uint64_t)n_sites * EAD_SITE_NAME_BYTES);
    for (int32_t site = 1; !loader->failed && site <= n_sites; site++)
        ead_require(loader, !screener->site_names[site * EAD_SITE_NAME_BYTES - 1]);

    screener->members = ead_keep(loader, screener->pool.n_members * sizeof(Member));
    int32_t most_values = 0;
    for (int32_t i = 0; i < screener->pool.n_members && !loader->failed; i++) {
        Member measured = {0};
        Member *member = screener->members ? &screener->members[i] : &measured;
        load_member(loader, screener, i, member);
        member->overwrites_signal =
            member->feature.kind == EAD_RAW && i == screener->pool.n_members - 1;
        if (!member->overwrites_signal && member->feature.n_values > most_values)
            most_values = member->feature.n_values;
    }
    screener->features = ead_keep(loader, (uint64_t)n_sites * most_values * sizeof(float));
    screener->scores = ead_keep(loader, screener->pool.n_scores * sizeof(float));
    screener->scratch = ead_finish_loading(loader);
}

/* A loader that stands after the plan's header, and has dealt out the screener's own memory. */
static EadStatus open_plan(const void *plan, size_t plan_bytes, void *memory, EadLoader *loader)
{
    *loader = (EadLoader){
        .plan = plan,
        .n_bytes = plan ? plan_bytes : 0,
        .memory = memory,
        .path = ead_fastest_path(),
    };
    if ((uintptr_t)plan % PLAN_ALIGNMENT)
        return EAD_MISALIGNED_PLAN;
    ead_read_int(loader, MAGIC, MAGIC);
    const int32_t version = ead_read_int(loader, 1, INT32_MAX);
    const uint32_t sum = (uint32_t)ead_read_int(loader, INT32_MIN, INT32_MAX);
    if (loader->failed)
        return EAD_DAMAGED_PLAN;
    if (version != VERSION)
        return EAD_OTHER_VERSION;
    if (sum != checksum(loader->plan + loader->position, plan_bytes - loader->position))
        return EAD_DAMAGED_PLAN;
    ead_keep(loader, sizeof(EadScreener));
    return EAD_OK;
}

EadStatus ead_memory_needed(const void *plan, size_t plan_bytes, size_t *n_bytes)
{
    return ead_memory_on(ead_fastest_path(), plan, plan_bytes, n_bytes);
}

EadStatus ead_memory_on(EadPath path, const void *plan, size_t plan_bytes, size_t *n_bytes)
{
    EadLoader loader;
    const EadStatus status = open_plan(plan, plan_bytes, NULL, &loader);
    if (status != EAD_OK)
        return status;
    loader.path = path;
    load(&loader, &(EadScreener){0});
    if (loader.failed)
        return EAD_DAMAGED_PLAN;
    *n_bytes = loader.n_kept + EAD_ALIGNMENT - 1; /* so the memory may start anywhere */
    return EAD_OK;
}

EadStatus ead_start(const void *plan, size_t plan_bytes, void *memory, size_t n_bytes,
                    EadScreener **screener)
{
    size_t needed = 0;
    *screener = NULL;
    const EadStatus status = ead_memory_needed(plan, plan_bytes, &needed);
    if (status != EAD_OK)
        return status;
    if (!memory || n_bytes < needed)
        return EAD_TOO_LITTLE_MEMORY;
    void *aligned = (uint8_t *)memset(memory, 0, needed) + -(uintptr_t)memory % EAD_ALIGNMENT;
    EadLoader loader;
    open_plan(plan, plan_bytes, aligned, &loader);
    load(&loader, aligned);
    *screener = aligned;
    return EAD_OK;
}

void ead_read_layout(const EadScreener *screener, EadLayout *layout)
{
    *layout = (EadLayout){
        .n_channels = screener->frontend.epocher.n_channels,
        .n_sites = screener->pool.sites.n_sites,
        .sfreq = screener->sfreq,
        .epoch_seconds = screener->pool.epoch_seconds,
        .site_names = screener->site_names,
    };
}

static void score_members(const EadScreener *screener)
{
    const EadFrontEnd *frontend = &screener->frontend;
    const EadFeatureInput input = {&frontend->signal, &frontend->spectrum.powers,
                                   frontend->montage.faults};
    float *scores = screener->scores;
    for (int32_t index = 0; index < screener->pool.n_members; index++) {
        const Member *member = &screener->members[index];
        float *features = member->overwrites_signal ? frontend->signal.values : screener->features;
        ead_compute_feature(&member->feature, input, features, screener->scratch);
        const ptrdiff_t n_examples = screener->pool.members[index].n_rows / member->n_ensembles;
        for (int32_t i = 0; i < member->n_ensembles; i++) {
            ead_score(&member->ensembles[i], features + i * member->feature.n_values, n_examples,
                      scores, screener->scratch);
            scores += n_examples * screener->pool.n_classes;
        }
    }
}

static size_t push(EadScreener *screener, EadSamples samples)
{
    EadFrontEnd *frontend = &screener->frontend;
    samples.channel_step = 1;
    samples.time_step = frontend->epocher.n_channels;
    const size_t n_taken = ead_cut(&frontend->epocher, &samples);
    if (ead_has_epoch(&frontend->epocher)) {
        ead_check_epoch(frontend, screener->scratch);
        ead_finish_epoch(frontend, screener->scratch);
        if (!frontend->rejected)
            score_members(screener);
        const EadScoredEpoch epoch = {frontend->rejected, frontend->montage.faults,
                                      frontend->traits, screener->scores, frontend->is_humming};
        ead_add_epoch(&screener->pool, &epoch);
    }
    return n_taken;
}

size_t ead_push(EadScreener *screener, const double *frames, size_t n_frames)
{
    return push(screener, (EadSamples){.values = frames, .n_times = n_frames});
}

size_t ead_push_floats(EadScreener *screener, const float *frames, size_t n_frames)
{
    return push(screener, (EadSamples){.values = frames, .are_floats = true, .n_times = n_frames});
}

void ead_mark_gap(EadScreener *screener, int64_t n_frames)
{
    ead_note_gap(&screener->frontend.epocher, n_frames);
}

void ead_leave_out(EadScreener *screener, const EadSpan *spans, size_t n_spans)
{
    screener->frontend.epocher.spans = spans;
    screener->frontend.epocher.n_spans = n_spans;
}

bool ead_read_epoch(const EadScreener *screener, EadEpoch *epoch)
{
    const EadFrontEnd *frontend = &screener->frontend;
    const EadPool *pool = &screener->pool;
    if (!ead_has_epoch(&frontend->epocher))
        return false;
    *epoch = (EadEpoch){
        .index = pool->n_used + pool->n_rejected - 1,
        .start = (double)(frontend->epocher.position - frontend->epocher.n_times) / screener->sfreq,
        .p_ad = frontend->rejected ? NAN : pool->probabilities[EAD_AD],
        .rejected = frontend->rejected,
        .faults = frontend->montage.faults,
        .votes = pool->votes,
    };
    return true;
}

void ead_read_result(const EadScreener *screener, EadResult *result)
{
    ead_conclude(&screener->pool, result);
}

/* Voting on an epoch, and adding it to the sums. */
#include "pool.h"

#include <math.h>

#include "member.h"

static void load_members(EadLoader *loader, EadPool *pool)
{
    pool->n_members = ead_read_int(loader, 1, EAD_MOST_MEMBERS);
    for (int32_t i = 0; i < pool->n_members; i++) {
        EadVoter *member = &pool->members[i];
        member->by_site = ead_read_flag(loader);
        member->weight = ead_read_double(loader);
        member->site_weight = ead_read_double(loader);
        member->preferred = ead_read_array(loader, (uint64_t)pool->sites.n_sites);
        member->n_rows = member->by_site ? pool->sites.n_sites : 1;
        pool->n_scores += member->n_rows * pool->n_classes;
        pool->sites_vote |= member->by_site;
    }
}

void ead_load_pool(EadLoader *loader, EadPool *pool)
{
    *pool = (EadPool){0};
    ead_load_sites(loader, &pool->sites);
    pool->n_classes = ead_read_int(loader, 2, EAD_MOST_CLASSES);
    const uint64_t n_sites = (uint64_t)pool->sites.n_sites;
    const uint64_t row_bytes = (uint64_t)pool->n_classes * sizeof(double);
    load_members(loader, pool);
    pool->slope = ead_read_double(loader);
    pool->bias = ead_read_array(loader, row_bytes);
    pool->familiar = ead_read_array(loader, sizeof(double[EAD_N_TRAITS][2]));
    pool->control_like = ead_read_double(loader);
    pool->ad_like = ead_read_double(loader);
    pool->min_seconds = ead_read_double(loader);
    pool->epoch_seconds = ead_read_double(loader);
    pool->usual_variance = ead_read_double(loader);

    pool->probabilities = ead_keep(loader, row_bytes);
    pool->votes = ead_keep(loader, n_sites * sizeof(int32_t));
    pool->scores = ead_keep(loader, row_bytes);
    pool->site_scores = ead_keep(loader, n_sites * row_bytes);
    pool->site_counts = ead_keep(loader, n_sites * sizeof(int64_t));
    pool->fault_counts = ead_keep(loader, n_sites * EAD_N_FAULTS * sizeof(int64_t));
    pool->spare = ead_keep(loader, row_bytes);
}

double ead_log_odds(double probability)
{
    return log((probability + 1e-12) / (1 - probability + 1e-12));
}

static int32_t likeliest(const EadPool *pool, const double *scores)
{
    int32_t best = 0;
    for (int32_t i = 1; i < pool->n_classes; i++)
        if (pool->slope * scores[i] + pool->bias[i] > pool->slope * scores[best] + pool->bias[best])
            best = i;
    return best;
}

void ead_find_probabilities(const EadPool *pool, const double *sums, int64_t n, double *out)
{
    double top = -INFINITY, total = 0;
    for (int32_t i = 0; i < pool->n_classes; i++) {
        out[i] = pool->slope * (sums[i] / (double)n) + pool->bias[i];
        top = fmax(top, out[i]);
    }
    for (int32_t i = 0; i < pool->n_classes; i++)
        total += out[i] = exp(out[i] - top);
    for (int32_t i = 0; i < pool->n_classes; i++)
        out[i] /= total;
}

/* The median of one class's `scores` over the member's preferred voters, or else over all. */
static float median_vote(const EadPool *pool, const EadVoter *member, const bool *voters,
                         const float *scores)
{
    float values[EAD_MOST_SITES];
    ptrdiff_t n = 0;
    for (int anyone = 0; !n && anyone <= 1; anyone++)
        for (int32_t site = 0; site < pool->sites.n_sites; site++)
            if (voters[site] && (anyone || member->preferred[site]))
                values[n++] = scores[site * pool->n_classes];
    return n ? ead_median(values, n) : NAN;
}

static void vote(const EadPool *pool, const EadScoredEpoch *epoch, double *voted)
{
    bool voters[EAD_MOST_SITES];
    ead_find_voters(&pool->sites, epoch->faults, voters);
    for (int32_t i = 0; i < pool->n_classes; i++) {
        const float *scores = epoch->scores + i;
        voted[i] = 0;
        for (const EadVoter *member = pool->members; member < pool->members + pool->n_members;
             member++) {
            voted[i] += member->weight
                        * (member->by_site ? median_vote(pool, member, voters, scores) : *scores);
            scores += member->n_rows * pool->n_classes;
        }
    }
}

static void add_site(EadPool *pool, const float *all_scores, int32_t site)
{
    const int32_t n_classes = pool->n_classes;
    for (int32_t i = 0; i < n_classes; i++) {
        const float *scores = all_scores + i;
        pool->spare[i] = 0;
        for (const EadVoter *member = pool->members; member < pool->members + pool->n_members;
             member++) {
            if (member->by_site)
                pool->spare[i] += member->site_weight * scores[site * n_classes];
            scores += member->n_rows * n_classes;
        }
        pool->site_scores[site * n_classes + i] += pool->spare[i];
    }
    pool->site_counts[site]++;
    pool->votes[site] = likeliest(pool, pool->spare);
}

static void add_traits(EadPool *pool, const float *traits)
{
    bool is_unfamiliar = false;
    for (int side = 0; side < 2 * EAD_N_TRAITS; side++) {
        const double trait = traits[side / 2], limit = pool->familiar[side];
        const bool is_outside = side % 2 ? trait > limit : trait < limit;
        pool->outside[side] += is_outside;
        is_unfamiliar |= is_outside;
    }
    pool->n_unfamiliar += is_unfamiliar;
}

void ead_add_epoch(EadPool *pool, const EadScoredEpoch *epoch)
{
    bool has_fault = false, has_back = false;
    for (int32_t site = 0; site < pool->sites.n_sites; site++) {
        pool->fault_counts[site * EAD_N_FAULTS + epoch->faults[site]]++;
        pool->votes[site] = EAD_NO_VOTE;
        has_fault |= epoch->faults[site] != EAD_NO_FAULT;
        has_back |= !epoch->faults[site] && pool->sites.regions[site] & EAD_AT_BACK;
    }
    pool->is_clean = !epoch->rejected && !(has_fault && pool->sites.is_fixed);
    if (epoch->rejected) {
        if (!pool->rejections[epoch->rejected]++)
            pool->first_rejections[epoch->rejected] = pool->n_rejected;
        pool->n_rejected++;
        return;
    }
    pool->n_used++;
    pool->n_without_back += !has_back && !pool->sites.is_fixed;
    pool->n_humming += epoch->is_humming;
    add_traits(pool, epoch->traits);

    vote(pool, epoch, pool->spare);
    for (int32_t i = 0; i < pool->n_classes; i++)
        pool->scores[i] += pool->spare[i];
    ead_find_probabilities(pool, pool->spare, 1, pool->probabilities);
    for (int i = EAD_CONTROL; i <= EAD_AD; i++) {
        const double odds = ead_log_odds(pool->probabilities[i]);
        pool->odds[i] += odds;
        pool->odds_squared[i] += odds * odds;
    }
    for (int32_t site = 0; pool->sites_vote && site < pool->sites.n_sites; site++)
        if (!epoch->faults[site])
            add_site(pool, epoch->scores, site);
}

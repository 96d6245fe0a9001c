/* From the sums to a verdict, its interval and the stopping rule. See runtime/confidence.py. */
#include <math.h>

#include "pool.h"

static const double WORTH_EXPONENT = 0.6, USUAL_EPOCHS = 8, STANDARD_ERRORS = 3;

static EadVerdict leaning(const EadPool *pool, double control, double ad)
{
    if (ad >= pool->ad_like)
        return EAD_AD_LIKE;
    return 1 - control <= pool->control_like ? EAD_CONTROL_LIKE : EAD_INCONCLUSIVE;
}

static double half_width(const EadPool *pool, int which)
{
    const double n = (double)pool->n_used, worth = exp(WORTH_EXPONENT * log(n));
    const double sum = pool->odds[which];
    const double scatter = fmax(pool->odds_squared[which] - sum * sum / n, 0);
    const double variance =
        (scatter + USUAL_EPOCHS * pool->usual_variance) / (n - n / worth + USUAL_EPOCHS);
    return STANDARD_ERRORS * sqrt(variance / worth);
}

static double shifted(double probability, double log_odds)
{
    return 1 / (1 + exp(-ead_log_odds(probability) - log_odds));
}

/* Of two causes that are equally common, the one that came first. */
static EadFault usual_rejection(const EadPool *pool)
{
    EadFault usual = EAD_NO_FAULT;
    for (EadFault cause = EAD_NON_FINITE; cause < EAD_N_FAULTS; cause++) {
        const int64_t lead = pool->rejections[cause] - pool->rejections[usual];
        if (lead > 0 || (!lead && pool->first_rejections[cause] < pool->first_rejections[usual]))
            usual = cause;
    }
    return usual;
}

static uint32_t unfamiliar_ways(const EadPool *pool)
{
    if (3 * pool->n_unfamiliar <= pool->n_used)
        return 0;
    int64_t most = 0;
    for (int side = 0; side < 2 * EAD_N_TRAITS; side++)
        most = pool->outside[side] > most ? pool->outside[side] : most;
    uint32_t ways = 0;
    for (int side = 0; side < 2 * EAD_N_TRAITS; side++)
        ways |= (uint32_t)(2 * pool->outside[side] >= most) << side;
    return ways;
}

static uint32_t signal_problems(const EadPool *pool, const EadResult *result)
{
    uint32_t problems = 0;
    if (!pool->n_used && !pool->n_rejected)
        problems |= EAD_NO_EPOCH;
    else if (result->clean_seconds < pool->min_seconds)
        problems |= EAD_TOO_LITTLE_SIGNAL;
    if (pool->n_rejected && (problems || !pool->n_used))
        problems |= EAD_MANY_REJECTED;
    if (result->unfamiliar)
        problems |= EAD_UNLIKE_EEG;
    if (2 * pool->n_without_back > pool->n_used)
        problems |= EAD_ONLY_FRONTAL;
    return problems;
}

void ead_conclude(const EadPool *pool, EadResult *result)
{
    *result = (EadResult){
        .verdict = EAD_INCONCLUSIVE,
        .waits_for = EAD_WAITS_FOR_SIGNAL,
        .usual_rejection = usual_rejection(pool),
        .p_ad = NAN,
        .low = NAN,
        .high = NAN,
        .clean_seconds = (double)pool->n_used * pool->epoch_seconds,
        .epochs_used = pool->n_used,
        .epochs_rejected = pool->n_rejected,
        .unfamiliar = unfamiliar_ways(pool),
        .is_humming = 2 * pool->n_humming > pool->n_used,
    };
    const uint32_t problems = result->reasons = signal_problems(pool, result);
    if (!pool->n_used)
        return;
    ead_find_probabilities(pool, pool->scores, pool->n_used, pool->spare);
    const double control = pool->spare[EAD_CONTROL], ad = pool->spare[EAD_AD];
    result->p_ad = ad;
    result->low = shifted(ad, -half_width(pool, EAD_AD));
    result->high = shifted(ad, half_width(pool, EAD_AD));
    const EadVerdict verdict = leaning(pool, control, ad);
    if (verdict == EAD_INCONCLUSIVE)
        result->reasons |= EAD_NEAR_THRESHOLD;
    if (problems)
        return;
    result->verdict = verdict;
    const double reach = half_width(pool, EAD_CONTROL);
    const bool is_clear = leaning(pool, shifted(control, reach), result->low)
                          == leaning(pool, shifted(control, -reach), result->high);
    result->waits_for = !pool->is_clean ? EAD_WAITS_FOR_CLEAN_EPOCH
                        : is_clear      ? EAD_SETTLED
                                        : EAD_WAITS_FOR_INTERVAL;
}

EadFault ead_frequent_fault(const EadPool *pool, int32_t site)
{
    const int64_t *counts = pool->fault_counts + site * EAD_N_FAULTS;
    const int64_t n_epochs = pool->n_used + pool->n_rejected;
    const int64_t n_faulty = n_epochs - counts[EAD_NO_FAULT];
    if (!n_faulty || 4 * n_faulty < n_epochs)
        return EAD_NO_FAULT;
    EadFault usual = EAD_NON_FINITE;
    for (EadFault fault = usual; fault < EAD_N_FAULTS; fault++)
        usual = counts[fault] > counts[usual] ? fault : usual;
    return usual;
}

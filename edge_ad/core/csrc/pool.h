/* The vote over sites and members, and the pooling of one person's epochs into a verdict.
 * See runtime/pooling.py. */
#ifndef EAD_POOL_H
#define EAD_POOL_H

#include "frontend.h"

enum { EAD_CONTROL, EAD_AD, EAD_MOST_MEMBERS = 16 };

typedef struct {
    bool by_site;   /* or else it scores the whole head */
    int32_t n_rows; /* of scores */
    double weight, site_weight;
    const uint8_t *preferred; /* whether each site votes, as long as one of those is clean */
} EadVoter;

typedef struct {
    EadSites sites;
    int32_t n_classes, n_members;
    EadVoter members[EAD_MOST_MEMBERS];
    int32_t n_scores; /* that the members give for an epoch, one after the other */
    bool sites_vote;
    double slope;
    const double *bias;
    const double *familiar; /* (n_traits, 2) */
    double control_like, ad_like, min_seconds, epoch_seconds, usual_variance;

    /* The latest epoch. */
    double *probabilities;
    int32_t *votes;
    bool is_clean;

    /* Sums over the epochs. */
    int64_t n_used, n_rejected, n_unfamiliar, n_without_back, n_humming;
    int64_t rejections[EAD_N_FAULTS], first_rejections[EAD_N_FAULTS];
    int64_t outside[2 * EAD_N_TRAITS];
    double odds[2], odds_squared[2]; /* the log-odds of control and of AD */
    double *scores, *site_scores;
    int64_t *site_counts;
    int64_t *fault_counts; /* (n_sites, EAD_N_FAULTS) */

    double *spare;
} EadPool;

void ead_load_pool(EadLoader *loader, EadPool *pool);

/* A rejected epoch has no traits or scores. Any other has a clean site. */
typedef struct {
    EadFault rejected;
    const int8_t *faults;
    const float *traits, *scores;
    bool is_humming;
} EadScoredEpoch;

void ead_add_epoch(EadPool *pool, const EadScoredEpoch *epoch);

/* The mean of `n` epochs' scores, whose sum is `sums`, as a probability for each class. */
void ead_find_probabilities(const EadPool *pool, const double *sums, int64_t n, double *out);

void ead_conclude(const EadPool *pool, EadResult *result);

/* The usual fault of a site that was out of a quarter or more of the epochs. */
EadFault ead_frequent_fault(const EadPool *pool, int32_t site);

double ead_log_odds(double probability);

#endif

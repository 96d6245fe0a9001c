/* Scaling features for each network, and averaging what the networks say. */
#include <math.h>
#include <string.h>

#include "member.h"

enum { MOST_NETWORKS = 400, MOST_INPUTS = 1 << 26, BATCH_BYTES = 8192, LARGEST_BATCH = 32 };
static const float FLOOR = 1.0F / 256; /* one int8 step: no network can be surer than this */

static void load_scaled_network(EadLoader *loader, const EadEnsemble *ensemble,
                                EadScaledNetwork *own)
{
    own->run = ead_read_int(loader, 1, ensemble->n_inputs);
    ead_require(loader, ensemble->n_inputs % own->run == 0);
    const uint64_t n_bytes = (uint64_t)(ensemble->n_inputs / own->run) * sizeof(float);
    own->centres = ead_read_array(loader, n_bytes);
    own->spreads = ead_read_array(loader, n_bytes);
    own->input_step = ead_read_float(loader);
    own->input_zero = ead_read_float(loader);
    own->output_step = ead_read_float(loader);
    own->output_zero = ead_read_float(loader);
    ead_read_array(loader, 0); /* a network's plan starts where an array would */
    ead_load_network(loader, &own->network);
    ead_require(loader, own->network.n_inputs == ensemble->n_inputs
                            && own->network.n_outputs == ensemble->n_classes);
}

void ead_load_ensemble(EadLoader *loader, EadEnsemble *ensemble)
{
    ensemble->loops = ead_loops(loader->path);
    ensemble->n_networks = ead_read_int(loader, 1, MOST_NETWORKS);
    ensemble->n_inputs = ead_read_int(loader, 1, MOST_INPUTS);
    ensemble->n_classes = ead_read_int(loader, 2, EAD_MOST_CLASSES);
    const int32_t batch = BATCH_BYTES / ensemble->n_inputs;
    ensemble->batch = batch < 1 ? 1 : batch > LARGEST_BATCH ? LARGEST_BATCH : batch;
    ensemble->networks = ead_keep(loader, ensemble->n_networks * sizeof(EadScaledNetwork));
    ensemble->inputs = ead_keep(loader, (uint64_t)ensemble->batch * ensemble->n_inputs);
    ensemble->outputs = ead_keep(loader, (uint64_t)ensemble->batch * ensemble->n_classes);
    for (int32_t i = 0; i < ensemble->n_networks && !loader->failed; i++) {
        EadScaledNetwork measured = {0};
        load_scaled_network(loader, ensemble,
                            ensemble->networks ? &ensemble->networks[i] : &measured);
    }
}

static void add_scores(const EadEnsemble *ensemble, const EadScaledNetwork *own,
                       const int8_t *outputs, float *scores)
{
    const float share = 1 / (float)ensemble->n_networks;
    float sum = 0;
    for (int32_t i = 0; i < ensemble->n_classes; i++) {
        const float score =
            share * logf(((float)outputs[i] - own->output_zero) * own->output_step + FLOOR);
        scores[i] += score;
        sum += score;
    }
    for (int32_t i = 0; i < ensemble->n_classes; i++)
        scores[i] -= sum / (float)ensemble->n_classes;
}

static void score_batch(const EadEnsemble *ensemble, const float *examples, int32_t n_examples,
                        float *scores, void *scratch)
{
    const ptrdiff_t n_inputs = ensemble->n_inputs, n_classes = ensemble->n_classes;
    for (int32_t i = 0; i < ensemble->n_networks; i++) {
        const EadScaledNetwork *own = &ensemble->networks[i];
        const EadScaling scaling = {
            own->run,     n_inputs / own->run, own->centres,
            own->spreads, own->input_step,     own->input_zero,
        };
        for (ptrdiff_t row = 0; row < n_examples; row++)
            ensemble->loops->to_steps(examples + row * n_inputs, &scaling,
                                      ensemble->inputs + row * n_inputs);
        ead_run_network(&own->network, ensemble->inputs, n_examples, ensemble->outputs, scratch);
        for (ptrdiff_t row = 0; row < n_examples; row++)
            add_scores(ensemble, own, ensemble->outputs + row * n_classes,
                       scores + row * n_classes);
    }
}

void ead_score(const EadEnsemble *ensemble, const float *examples, ptrdiff_t n_examples,
               float *scores, void *scratch)
{
    memset(scores, 0, (size_t)(n_examples * ensemble->n_classes) * sizeof *scores);
    for (ptrdiff_t first = 0; first < n_examples; first += ensemble->batch) {
        const ptrdiff_t left = n_examples - first;
        score_batch(ensemble, examples + first * ensemble->n_inputs,
                    left < ensemble->batch ? (int32_t)left : ensemble->batch,
                    scores + first * ensemble->n_classes, scratch);
    }
}

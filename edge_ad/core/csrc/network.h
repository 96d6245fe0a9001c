/* An int8 network, as a list of steps that core/networks makes of a TFLite graph. */
#ifndef EAD_NETWORK_H
#define EAD_NETWORK_H

#include "loader.h"

typedef struct EadStep EadStep;

typedef struct {
    int32_t n_inputs, n_outputs; /* values in one example, and in its answer */
    int32_t n_zeros;             /* at the start of the arena, for padding; the input follows */
    int32_t input_zero_point, output_zero_point;
    const uint32_t *output_places;
    int32_t n_steps;
    EadStep *steps;
} EadNetwork;

/* Check every step, and ask for the scratch memory that running them takes. */
void ead_load_network(EadLoader *loader, EadNetwork *network);

/* Map (n_examples, n_inputs) to (n_examples, n_outputs), in the graph's own int8 steps. */
void ead_run_network(const EadNetwork *network, const int8_t *inputs, int32_t n_examples,
                     int8_t *outputs, void *scratch);

#endif

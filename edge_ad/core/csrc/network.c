/* Checking a network's steps, and running them. */
#include "network_steps.h"

#include <string.h>

/* core/networks/steps.py has the same kinds, and keeps within these limits. */
enum { COPY, CONSTANTS, ADD, MULTIPLY, CONVOLVE, DEPTHWISE, MAX_POOL, SOFTMAX, N_KINDS };
enum { MOST_VALUES = 1 << 24, MOST_STEPS = 1 << 12, MOST_WORK = 1 << 30 };

typedef struct {
    EadLoader *loader;
    const EadKernels *kernels;
    int32_t n_values; /* in the arena */
    uint64_t work;    /* values that the steps so far read for one example */
} Checker;

static const EadKernels *kernels_of(EadPath path)
{
    switch (path) {
#ifdef EAD_HAS_AVX2
    case EAD_AVX2:
        return &ead_avx2_kernels;
#endif
#ifdef EAD_HAS_NEON
    case EAD_NEON:
        return &ead_neon_kernels;
#endif
#ifdef EAD_HAS_WASM
    case EAD_WASM:
        return &ead_wasm_kernels;
#endif
    default:
#ifdef EAD_HAS_SIMD32
        return &ead_simd32_kernels;
#else
        return &ead_portable_kernels;
#endif
    }
}

static int32_t read_count(const Checker *checker)
{
    return ead_read_int(checker->loader, 1, MOST_VALUES);
}

static uint64_t size_of(const EadStep *step)
{
    return (uint64_t)step->n_rows * (uint64_t)step->n_channels;
}

/* The place of as many values as the step writes. */
static int32_t read_place(const Checker *checker, const EadStep *step)
{
    const int32_t place = ead_read_int(checker->loader, 0, MOST_VALUES);
    ead_require(checker->loader, (uint64_t)place + size_of(step) <= (uint64_t)checker->n_values);
    return place;
}

/* A table of offsets. The greatest is added to `reach`, which must stay within the arena. */
static const uint32_t *read_offsets(const Checker *checker, uint64_t count, uint32_t *reach)
{
    const uint32_t *offsets = ead_read_indices(checker->loader, count, MOST_VALUES);
    uint32_t greatest = 0;
    for (size_t i = 0; offsets && i < count; i++)
        greatest = offsets[i] > greatest ? offsets[i] : greatest;
    *reach += greatest;
    ead_require(checker->loader, *reach <= (uint32_t)checker->n_values);
    return offsets;
}

/* Count `n_reads` for each value that the step writes. */
static void spend(Checker *checker, const EadStep *step, uint64_t n_reads)
{
    if (ead_require(checker->loader, n_reads <= MOST_WORK))
        checker->work += size_of(step) * n_reads;
    ead_require(checker->loader, checker->work <= MOST_WORK);
}

static void load_copy(Checker *checker, EadStep *step)
{
    EadLoader *loader = checker->loader;
    step->run = ead_copy_runs;
    step->n_runs = ead_read_int(loader, 0, MOST_VALUES);
    step->sources = ead_read_indices(loader, (uint64_t)step->n_runs, MOST_VALUES);
    step->offsets = ead_read_indices(loader, (uint64_t)step->n_runs, MOST_VALUES);
    step->lengths = ead_read_indices(loader, (uint64_t)step->n_runs, MOST_VALUES);
    uint32_t end = 0;
    for (int32_t i = 0; i < step->n_runs && !loader->failed; i++) {
        ead_require(loader, step->sources[i] + step->lengths[i] <= (uint32_t)checker->n_values);
        ead_require(loader, step->offsets[i] >= end);
        end = step->offsets[i] + step->lengths[i];
    }
    ead_require(loader, end <= size_of(step));
}

static void load_elementwise(Checker *checker, EadStep *step, bool adds)
{
    EadLoader *loader = checker->loader;
    step->run = adds ? checker->kernels->add : checker->kernels->multiply;
    step->first = read_place(checker, step);
    step->second = read_place(checker, step);
    if (!adds) {
        step->scale = ead_read_float(loader);
        return;
    }
    step->factors[0] = ead_read_int(loader, INT32_MIN, INT32_MAX);
    step->factors[1] = ead_read_int(loader, INT32_MIN, INT32_MAX);
    step->bias = ead_read_int(loader, INT32_MIN, INT32_MAX);
    step->n_bits = ead_read_int(loader, 0, 31);
}

static void load_weights(Checker *checker, EadStep *step, const EadKernel *kernel, uint64_t depth)
{
    EadLoader *loader = checker->loader;
    EadFilters *filters = &step->filters;
    const uint64_t n_taps = (uint64_t)filters->n_taps;
    const uint64_t n_channels = (uint64_t)step->n_channels;
    step->run = kernel->run;
    filters->weights = ead_read_array(loader, n_taps * n_channels * depth);
    filters->biases = ead_read_array(loader, n_channels * sizeof(int32_t));
    filters->scales = ead_read_array(loader, n_channels * sizeof(float));
    filters->rectifies = ead_read_flag(loader);
    if (!kernel->pack)
        return;
    const uint64_t n_packed = (n_taps + n_taps % 2) * (n_channels + n_channels % (2 * EAD_BLOCK));
    int16_t *packed = ead_keep(loader, n_packed * depth * sizeof *packed);
    if (packed)
        kernel->pack(step, packed);
    filters->packed = packed;
}

static void load_convolution(Checker *checker, EadStep *step)
{
    EadFilters *filters = &step->filters;
    uint32_t reach = EAD_QUAD;
    step->n_shifts = read_count(checker);
    step->n_lanes = ead_read_int(checker->loader, 1, EAD_QUAD);
    filters->n_taps = read_count(checker);
    step->starts = read_offsets(checker, (uint64_t)step->n_rows, &reach);
    step->shifts = read_offsets(checker, (uint64_t)step->n_shifts, &reach);
    filters->taps = read_offsets(checker, (uint64_t)filters->n_taps, &reach);
    ead_require(checker->loader, step->shifts && step->shifts[0] == 0);
    spend(checker, step, (uint64_t)step->n_shifts * (uint64_t)filters->n_taps * EAD_QUAD);
    load_weights(checker, step, &checker->kernels->convolve, EAD_QUAD);
}

static void load_row_taps(Checker *checker, EadStep *step)
{
    EadFilters *filters = &step->filters;
    uint32_t reach = (uint32_t)step->n_channels + EAD_BLOCK; /* a vector may hold two blocks */
    filters->n_taps = read_count(checker);
    const uint64_t n_taps = (uint64_t)filters->n_taps;
    filters->taps = read_offsets(checker, (uint64_t)step->n_rows * n_taps, &reach);
    spend(checker, step, n_taps);
}

static void load_step(Checker *checker, EadStep *step)
{
    EadLoader *loader = checker->loader;
    const int32_t kind = ead_read_int(loader, 0, N_KINDS - 1);
    step->n_rows = read_count(checker);
    step->n_channels = read_count(checker);
    step->target = read_place(checker, step);
    step->low = (int16_t)ead_read_int(loader, -UINT8_MAX, UINT8_MAX);
    step->high = (int16_t)ead_read_int(loader, step->low, UINT8_MAX);
    ead_require(loader, kind == COPY || kind == SOFTMAX || step->n_channels % EAD_BLOCK == 0);
    spend(checker, step, 1);
    switch (kind) {
    case COPY:
        load_copy(checker, step);
        break;
    case CONSTANTS:
        step->run = ead_copy_constants;
        step->constants = ead_read_array(loader, size_of(step) * sizeof(int16_t));
        break;
    case ADD:
    case MULTIPLY:
        load_elementwise(checker, step, kind == ADD);
        break;
    case CONVOLVE:
        load_convolution(checker, step);
        break;
    case DEPTHWISE:
        load_row_taps(checker, step);
        load_weights(checker, step, &checker->kernels->depthwise, 1);
        break;
    case MAX_POOL:
        step->run = ead_max_pool;
        load_row_taps(checker, step);
        break;
    default:
        step->run = ead_softmax;
        step->source = read_place(checker, step);
        step->exponentials = ead_read_array(loader, EAD_N_LEVELS * sizeof(float));
    }
}

void ead_load_network(EadLoader *loader, EadNetwork *network)
{
    Checker checker = {.loader = loader, .kernels = kernels_of(loader->path)};
    checker.n_values = read_count(&checker);
    network->n_zeros = ead_read_int(loader, 0, checker.n_values - 1);
    network->n_inputs = ead_read_int(loader, 1, checker.n_values - network->n_zeros);
    network->n_outputs = read_count(&checker);
    network->input_zero_point = ead_read_int(loader, INT8_MIN, INT8_MAX);
    network->output_zero_point = ead_read_int(loader, INT8_MIN, INT8_MAX);
    network->n_steps = ead_read_int(loader, 0, MOST_STEPS);
    network->output_places =
        ead_read_indices(loader, (uint64_t)network->n_outputs, (uint32_t)checker.n_values);
    network->steps = ead_keep(loader, (uint64_t)network->n_steps * sizeof(EadStep));
    for (int32_t i = 0; i < network->n_steps && !loader->failed; i++) {
        EadStep step = {0};
        load_step(&checker, &step);
        if (network->steps)
            network->steps[i] = step;
    }
    ead_need_scratch(loader, (uint64_t)checker.n_values * sizeof(int16_t));
}

static void widen(const int8_t *restrict inputs, int32_t count, int16_t zero_point,
                  int16_t *restrict values)
{
    for (int32_t i = 0; i < count; i++)
        values[i] = (int16_t)(inputs[i] - zero_point);
}

void ead_run_network(const EadNetwork *network, const int8_t *inputs, int32_t n_examples,
                     int8_t *outputs, void *scratch)
{
    int16_t *arena = memset(scratch, 0, (size_t)network->n_zeros * sizeof *arena);
    for (int32_t example = 0; example < n_examples; example++) {
        widen(inputs, network->n_inputs, (int16_t)network->input_zero_point,
              arena + network->n_zeros);
        inputs += network->n_inputs;
        for (int32_t i = 0; i < network->n_steps; i++)
            network->steps[i].run(&network->steps[i], arena);
        for (int32_t i = 0; i < network->n_outputs; i++)
            *outputs++ = (int8_t)(arena[network->output_places[i]] + network->output_zero_point);
    }
}

/* Tables, scratch memory and the choice of a vector path. The arithmetic is in lanes.h. */
#include "kernel.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

#include "scratch.h"

#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 8")
#define LESSER(a, b) ((a) < (b) ? (a) : (b))

enum {
    SKEW = SECTIONS - 1,       /* steps by which the last resonator trails the first */
    STEPS = 8,                 /* steps in one turn of a filter's loop, which may overshoot */
    HISTORY = SECTIONS,        /* samples that the forward pass's smoothing looks back */
    PATTERNS = 6,              /* of order 3 */
    WINDOWS = 32,              /* looked up in one go */
    FIELD_BITS = 10,           /* a 32-bit tally holds three fields */
    FIELD_SIZE = 1 << FIELD_BITS,
    HALF_BITS = FIELD_BITS / 2,
    HALF_SIZE = 1 << HALF_BITS,
    TRIPLE_BITS = 3 * HALF_BITS,
    TRIPLE_SIZE = 1 << TRIPLE_BITS,
    PAIR_BITS = 7,
    PAIR_SIZE = 1 << PAIR_BITS,
    HEADROOM = 40, /* bits: with no gain, the finest band grows by 120 */
};

/* Order 3 has six patterns, whose counts fit the fields of one or two 32-bit tallies. Where the
 * counts are small, the entropy of two or three patterns is looked up at once. */
typedef enum { ONE_TALLY, PAIRED_TALLIES, TWO_TALLIES, HISTOGRAM } Counting;

struct Workspace {
    Counting counting;
    ptrdiff_t per_window; /* patterns in a window */
    ptrdiff_t n_kinds;    /* order! */
    double *terms;        /* by count: a pattern's share of the normalised entropy */
    float *key_terms;     /* the same, summed over the one to three counts in a key */
    double *row;          /* one of job->floats */
    double *padded;       /* one row, mirrored at both ends */
    float *drive;         /* what the forward pass is fed */
    float *banks;         /* the filters, a vector for each coefficient */
    void *filtered;       /* a vector for each padded sample */
    void *tallies;        /* two vectors for each sample */
    int32_t *histogram;
};

/* Lay the filters out in banks of `lanes` bands. Spare lanes repeat the last band. */
INLINE void *interleave_filters(const Job *job, ptrdiff_t lanes, float *banks)
{
    float *next = banks;
    for (ptrdiff_t first = 0; first < job->n_bands; first += lanes)
        for (int c = 0; c < COEFFICIENTS; c++)
            for (ptrdiff_t band = first; band < first + lanes; band++)
                *next++ = job->filters[LESSER(band, job->n_bands - 1) * COEFFICIENTS + c];
    return banks;
}

INLINE const double *row_of(const Job *job, ptrdiff_t row, const Workspace *work)
{
    if (job->samples)
        return job->samples + row * job->n_times;
    for (ptrdiff_t t = 0; t < job->n_times; t++)
        work->row[t] = job->floats[row * job->n_times + t];
    return work->row;
}

/* Mirror and rescale a row into work->drive. False if it has a non-finite sample. */
INLINE bool prepare_row(const double *restrict x, ptrdiff_t n, const Workspace *work)
{
    int32_t exponent = 0;
    for (ptrdiff_t t = 0; t < n; t++) {
        uint64_t bits;
        memcpy(&bits, x + t, sizeof bits);
        const int32_t own = (int32_t)(bits >> 52) & 0x7ff;
        exponent = own > exponent ? own : exponent;
    }
    if (exponent == 0x7ff)
        return false;

    /* A power of two rounds nothing and brings any unit into the range of a float. A band-pass
     * settled on its first sample equals one at rest fed the difference from that sample, so the
     * offset goes while there is still double precision. */
    const double scale = ldexp(1.0, 1022 - exponent);
    const double first = x[0] * scale, last = x[n - 1] * scale - first;
    const double origin = first - x[PAD] * scale;
    double *restrict padded = work->padded + HISTORY;
    for (ptrdiff_t t = 0; t < PAD; t++) {
        padded[t] = (first - x[PAD - t] * scale) - origin;
        padded[PAD + n + t] = 2 * last - (x[n - 2 - t] * scale - first) - origin;
    }
    for (ptrdiff_t t = 0; t < n; t++)
        padded[PAD + t] = (x[t] * scale - first) - origin;

    /* Every band has the same four zeros at the Nyquist frequency: apply them once. */
    float *restrict drive = work->drive;
    for (ptrdiff_t t = 0; t < n + 2 * PAD; t++)
        drive[t] = (float)(padded[t] + padded[t - 4] + 4 * (padded[t - 1] + padded[t - 3])
                           + 6 * padded[t - 2]) / (float)(1LL << HEADROOM);
    return true;
}

/* One band's entropies from its pattern numbers, which lie `stride` apart. */
static void slide_histogram(const int32_t *patterns, ptrdiff_t stride, const Job *job,
                            const Workspace *work, float *out)
{
    int32_t *counts = memset(work->histogram, 0, (size_t)work->n_kinds * sizeof *counts);
    const double *terms = work->terms;
    double entropy = 0;
    ptrdiff_t head = 0, tail = 0;
    for (ptrdiff_t w = 0; w < job->n_windows; w++) {
        const ptrdiff_t start = w * job->hop;
        for (; tail < start && tail < head; tail++) {
            const int32_t count = counts[patterns[tail * stride]]--;
            entropy += terms[count - 1] - terms[count];
        }
        if (head < start)
            head = tail = start;
        for (; head < start + work->per_window; head++) {
            const int32_t count = counts[patterns[head * stride]]++;
            entropy += terms[count + 1] - terms[count];
        }
        const bool one_kind = counts[patterns[start * stride]] == work->per_window;
        out[w] = one_kind ? 0 : (float)entropy; /* exactly, whatever rounding has gathered */
    }
}

#define JOIN_(a, b) a##_##b
#define JOIN(a, b) JOIN_(a, b)
#define OWN(name) JOIN(name, PATH)

/* The compiler's baseline: NEON on aarch64, SSE2 on x86-64, scalar code where there is neither. */
#define PATH baseline
#define LANES 4
#define TARGET
#include "lanes.h"

#define PATH small
#define LANES 1
#define TARGET
#include "lanes.h"

const Path ead_small_kernel = {"small", 1, run_small};

#ifdef __x86_64__
#include <immintrin.h>

#define PATH avx2
#define LANES 8
#define TARGET __attribute__((target("avx2,fma")))
#include "lanes.h"

#define PATH avx512
#define LANES 16
#define TARGET __attribute__((target("avx512f,avx512dq,fma")))
#include "lanes.h"
#endif

int ead_kernel_paths(Path paths[MAX_PATHS])
{
    int n = 0;
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
        if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq"))
            paths[n++] = (Path){"avx512", 16, run_avx512};
        paths[n++] = (Path){"avx2", 8, run_avx2};
    }
#endif
#ifdef __aarch64__
    paths[n++] = (Path){"neon", 4, run_baseline};
#else
    paths[n++] = (Path){"portable", 4, run_baseline};
#endif
    return n;
}

static void fill_tables(const Workspace *work)
{
    const double n = (double)work->per_window, most = log((double)work->n_kinds);
    for (ptrdiff_t count = 1; count < work->per_window; count++)
        work->terms[count] = (double)count / n * log(n / (double)count) / most;
    if (work->counting == HISTOGRAM)
        return;
    const ptrdiff_t all = work->per_window;
    const ptrdiff_t stride = work->counting == ONE_TALLY ? HALF_SIZE : PAIR_SIZE;
    const ptrdiff_t most_second = work->counting == TWO_TALLIES ? 0 : all;
    const ptrdiff_t most_third = work->counting == ONE_TALLY ? all : 0;
    for (ptrdiff_t third = 0; third <= most_third; third++)
        for (ptrdiff_t second = 0; second <= most_second - third; second++) {
            float *row = work->key_terms + (third * stride + second) * stride;
            const double others = work->terms[third] + work->terms[second];
            for (ptrdiff_t first = 0; first <= all - second - third; first++)
                row[first] = (float)(others + work->terms[first]);
        }
}

const char *ead_complete_job(Job *job)
{
    if (job->n_times <= PAD || job->n_times > INT32_MAX)
        return "samples must have from 28 to 2**31 - 1 columns";
    if (job->order < 2 || job->order > MAX_ORDER)
        return "order must be from 2 to 7";
    if (job->window < 1 || job->window > job->n_times)
        return "window must be from 1 to the number of samples";
    if (job->hop < 1 || job->hop > job->n_times)
        return "hop must be from 1 to the number of samples";
    if (job->delay < 1 || job->delay > (job->window - 1) / (job->order - 1))
        return "delay must be positive and leave room for a pattern in the window";
    job->n_windows = (job->n_times - job->window) / job->hop + 1;
    return NULL;
}

static Workspace lay_out(const Path *path, const Job *job, EadScratch *scratch)
{
    const uint64_t n_padded = (uint64_t)job->n_times + 2 * PAD, vector = 4 * path->lanes;
    Workspace work = {.per_window = job->window - (job->order - 1) * job->delay, .n_kinds = 1};
    for (ptrdiff_t k = 2; k <= job->order; k++)
        work.n_kinds *= k;
    work.counting = job->order != 3 || work.per_window >= FIELD_SIZE ? HISTOGRAM
                    : work.per_window >= PAIR_SIZE || path->lanes == 1 ? TWO_TALLIES
                    : work.per_window >= HALF_SIZE                   ? PAIRED_TALLIES
                                                                     : ONE_TALLY;
    const uint64_t n_counts = (uint64_t)work.per_window + 1;
    const uint64_t n_keys = work.counting == ONE_TALLY        ? n_counts * HALF_SIZE * HALF_SIZE
                            : work.counting == PAIRED_TALLIES ? n_counts * PAIR_SIZE
                            : work.counting == TWO_TALLIES    ? n_counts
                                                              : 0;
    work.terms = ead_take_zeros(scratch, n_counts * sizeof(double));
    work.key_terms = ead_take(scratch, n_keys * sizeof(float)); /* impossible keys stay unset */
    work.row = ead_take(scratch, (uint64_t)job->n_times * sizeof(double));
    work.padded = ead_take_zeros(scratch, (HISTORY + n_padded) * sizeof(double));
    work.drive = ead_take_zeros(scratch, (n_padded + SKEW + STEPS) * sizeof(float));
    work.banks = ead_take(scratch, ((size_t)job->n_bands / path->lanes + 1) * COEFFICIENTS * vector);
    work.filtered = ead_take(scratch, (SKEW + n_padded + STEPS) * vector);
    work.tallies = ead_take(scratch, 2 * (uint64_t)job->n_times * vector);
    work.histogram = ead_take(scratch, (uint64_t)work.n_kinds * sizeof(int32_t));
    return work;
}

uint64_t ead_job_memory(const Path *path, const Job *job)
{
    EadScratch measuring = {0};
    lay_out(path, job, &measuring);
    return measuring.n_taken;
}

void ead_run_job(const Path *path, const Job *job, void *memory)
{
    const Workspace work = lay_out(path, job, &(EadScratch){.start = memory});
    fill_tables(&work);
    path->run(job, &work);
}

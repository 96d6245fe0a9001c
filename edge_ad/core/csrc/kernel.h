/* The complexogram kernel's interface. Nothing behind it touches Python. */
#ifndef EDGE_AD_KERNEL_H
#define EDGE_AD_KERNEL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    SECTIONS = 4,                      /* resonators in a fourth-order band-pass */
    COEFFICIENTS = 2 * SECTIONS,       /* a band: stiffnesses, then retentions */
    PAD = 3 * (2 * SECTIONS + 1),      /* samples mirrored at each end, as SciPy's sosfiltfilt */
    MAX_ORDER = 7,
};

typedef struct {
    const double *samples; /* (n_rows, n_times) */
    const float *floats;   /* the same, read if samples is NULL */
    const float *filters;  /* (n_bands, COEFFICIENTS) */
    float *out;            /* (n_rows, n_bands, n_windows) */
    ptrdiff_t n_rows, n_times, n_bands, n_windows;
    ptrdiff_t window, hop, order, delay;
} Job;

typedef struct Workspace Workspace;

typedef struct {
    const char *name;
    size_t lanes;
    void (*run)(const Job *, const Workspace *);
} Path;

enum { MAX_PATHS = 3 };

/* List the paths that this CPU can run, fastest first, and return their number. */
int ead_kernel_paths(Path paths[MAX_PATHS]);

/* One band at a time and without large tables, for a microcontroller's memory. */
extern const Path ead_small_kernel;

/* Work out job->n_windows. Returns what is wrong with the job's numbers, or NULL. */
const char *ead_complete_job(Job *job);

/* The bytes of scratch memory that a completed job needs. */
uint64_t ead_job_memory(const Path *path, const Job *job);

/* Fill job->out. The memory is aligned to 64 bytes. */
void ead_run_job(const Path *path, const Job *job, void *memory);

#endif

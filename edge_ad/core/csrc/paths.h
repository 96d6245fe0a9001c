/* The instruction sets for which the inner loops have a form. */
#ifndef EAD_PATHS_H
#define EAD_PATHS_H

#include <stdbool.h>

#if defined(__x86_64__) && defined(__GNUC__)
#define EAD_HAS_AVX2 1
#endif
#if defined(__aarch64__) && defined(__ARM_NEON) && defined(__GNUC__)
#define EAD_HAS_NEON 1
#endif
#ifdef __wasm_simd128__
#define EAD_HAS_WASM 1
#endif
#if defined(EAD_HAS_AVX2) || defined(EAD_HAS_NEON) || defined(EAD_HAS_WASM)
#define EAD_HAS_VECTORS 1
#endif
/* This is no path of its own: such a CPU always has it, and it serves two operators. */
#if defined(__ARM_FEATURE_SIMD32) && defined(__ARM_FP) && defined(__GNUC__)
#define EAD_HAS_SIMD32 1
#endif

/* A build has the plain one and at most one other, which is faster. */
typedef enum { EAD_PORTABLE, EAD_NEON, EAD_AVX2, EAD_WASM, EAD_N_PATHS } EadPath;

/* Whether this build has `path`, and this CPU runs it. */
bool ead_can_run(EadPath path);

EadPath ead_fastest_path(void);

#endif

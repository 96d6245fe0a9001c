#include "paths.h"

bool ead_can_run(EadPath path)
{
#ifdef EAD_HAS_AVX2
    if (path == EAD_AVX2)
        return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
#endif
#ifdef EAD_HAS_NEON
    if (path == EAD_NEON)
        return true;
#endif
#ifdef EAD_HAS_WASM
    if (path == EAD_WASM)
        return true;
#endif
    return path == EAD_PORTABLE;
}

EadPath ead_fastest_path(void)
{
    EadPath path = EAD_N_PATHS - 1;
    while (!ead_can_run(path))
        path--;
    return path;
}

/* Whether this build may run here. It is asked before anything else is called. */

#include "kernels.h"

#if defined(__x86_64__)
#if defined(__AVX512F__)
#define WIDEST "avx512f"
#else
#define WIDEST "avx2"
#endif

__attribute__((target("no-avx"))) int suits_processor(void)
{
    __builtin_cpu_init();
    return __builtin_cpu_supports(WIDEST) && __builtin_cpu_supports("fma");
}
#elif defined(__aarch64__) || defined(FP_FAST_FMA)
int suits_processor(void) { return true; }
#else
/* With fused multiply-adds in software, NumPy is quicker. */
int suits_processor(void) { return false; }
#endif

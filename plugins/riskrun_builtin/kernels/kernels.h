/* What all kernels share. native.py reads each KERNEL's prototype, and holds its callers to it.
 *
 * Loops are plain, for the compiler to widen. A sum's order never depends on how far it does, and
 * every fused multiply-add is written out, so all builds give the same digits. */

#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define KERNEL __attribute__((visibility("default")))
#define INLINE static inline __attribute__((always_inline))

typedef ptrdiff_t size;

INLINE size least(size a, size b) { return a < b ? a : b; }

/* Asks for the memory this many doubles on. That is only a hint, and may lie past an array's end. */
INLINE void prefetch(const void *start, size ahead)
{
    __builtin_prefetch((const void *)((uintptr_t)start + (uintptr_t)ahead * sizeof(double)), 0, 2);
}

/* exp(x) - 1 for |x| < 0.35, where thirteen terms of Taylor's series reach the last bit. */
INLINE double small_exp_less_one(double x)
{
    double series = 1.0 / 6227020800;
    series = fma(series, x, 1.0 / 479001600);
    series = fma(series, x, 1.0 / 39916800);
    series = fma(series, x, 1.0 / 3628800);
    series = fma(series, x, 1.0 / 362880);
    series = fma(series, x, 1.0 / 40320);
    series = fma(series, x, 1.0 / 5040);
    series = fma(series, x, 1.0 / 720);
    series = fma(series, x, 1.0 / 120);
    series = fma(series, x, 1.0 / 24);
    series = fma(series, x, 1.0 / 6);
    series = fma(series, x, 1.0 / 2);
    return fma(series, x * x, x);
}

/* exp(x) - 1, with no branch or table: for x = k ln 2 + r, it is 2^k (exp(r) - 1) + 2^k - 1. */
INLINE double exp_less_one(double x)
{
    const double log2_e = 0x1.71547652b82fep0;
    const double ln2 = 0x1.62e42fefa39efp-1, rest_of_ln2 = 0x1.abc9e3b39803fp-56;
    /* Adding this rounds to a whole k, and leaves the exponent of 2^(k - 1) in the last bits. */
    const double shift = 0x1.8p52 + 1022;

    x = x < -50 ? -50 : x; /* The answer is -1 from here, */
    x = x > 710 ? 710 : x; /* and infinite from here. NaN passes both. */
    double shifted = fma(x, log2_e, shift), k = shifted - shift;
    double r = fma(-k, rest_of_ln2, fma(-k, ln2, x));
    /* In halves, since 2^k itself overflows just before the answer does. */
    union { double value; uint64_t bits; } half = {shifted};
    half.bits <<= 52;
    return 2 * fma(half.value, small_exp_less_one(r), half.value - 0.5);
}

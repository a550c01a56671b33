/* Linear maps of each path's normals. */

#include "kernels.h"

/* A tile's sums, two vectors wide, just fit the processor's registers. Compilers do not find this
 * by themselves, so the vectors are spelt out. Other processors are left to BLAS. */
#if defined(__x86_64__)
#include <immintrin.h>
#if defined(__AVX512F__)
enum { TILE_PATHS = 8, LANES = 8 };
typedef __m512d Vector;
#define VECTOR(operation) _mm512_##operation##_pd
#else
enum { TILE_PATHS = 6, LANES = 4 };
typedef __m256d Vector;
#define VECTOR(operation) _mm256_##operation##_pd
#endif
enum { TILE_FACTORS = 2 * LANES, MOST_PANELS = 64 };

INLINE void tile(size dimension, size factors, size left, size used,
                 const double normals[][dimension], const double loadings[][factors],
                 double correlated[][factors])
{
    Vector first[TILE_PATHS], second[TILE_PATHS];
    for (int path = 0; path < TILE_PATHS; path++)
        first[path] = second[path] = VECTOR(setzero)();
    for (size k = 0; k < used; k++) {
        Vector on_first = VECTOR(loadu)(&loadings[k][left]);
        Vector on_second = VECTOR(loadu)(&loadings[k][left + LANES]);
        for (int path = 0; path < TILE_PATHS; path++) {
            Vector normal = VECTOR(set1)(normals[path][k]);
            first[path] = VECTOR(fmadd)(normal, on_first, first[path]);
            second[path] = VECTOR(fmadd)(normal, on_second, second[path]);
        }
    }
#pragma GCC unroll 8
    for (int path = 0; path < TILE_PATHS; path++) {
        VECTOR(storeu)(&correlated[path][left], first[path]);
        VECTOR(storeu)(&correlated[path][left + LANES], second[path]);
    }
}

/* How many normals the factors from `left` load on: in a triangle, the later ones weigh zero. */
INLINE size reach(size dimension, size factors, size left, const double loadings[][factors])
{
    for (size used = dimension; used > 0; used--)
        for (size factor = left; factor < left + TILE_FACTORS; factor++)
            if (loadings[used - 1][factor] != 0)
                return used;
    return 0;
}

/* A tile that would stick out of the arrays overlaps its neighbour instead. */
static bool in_tiles(size paths, size dimension, size factors, const double normals[][dimension],
                     const double loadings[][factors], double correlated[][factors])
{
    size panels = (factors + TILE_FACTORS - 1) / TILE_FACTORS;
    if (paths < TILE_PATHS || factors < TILE_FACTORS || panels > MOST_PANELS)
        return false;
    size left[MOST_PANELS], used[MOST_PANELS];
    for (size at = 0; at < panels; at++) {
        left[at] = factors - least((panels - at) * TILE_FACTORS, factors);
        used[at] = reach(dimension, factors, left[at], loadings);
    }
    for (size row = 0; row < paths; row += TILE_PATHS) {
        size top = least(row, paths - TILE_PATHS);
        for (size at = 0; at < panels; at++)
            tile(dimension, factors, left[at], used[at], normals + top, loadings, correlated + top);
    }
    return true;
}
#else
#define in_tiles(...) false
#endif

/* normals @ loadings. It returns false, having done nothing, where tiles do not suit. */
KERNEL bool correlate(size paths, size dimension, size factors,
                      const double normals[paths][dimension],
                      const double loadings[dimension][factors], double correlated[paths][factors])
{
    return in_tiles(paths, dimension, factors, normals, loadings, correlated);
}

KERNEL void subtract_outer(size paths, size dimension, const double column[paths],
                           const double row[dimension], double matrix[paths][dimension])
{
    for (size path = 0; path < paths; path++)
        for (size k = 0; k < dimension; k++)
            matrix[path][k] -= column[path] * row[k];
}

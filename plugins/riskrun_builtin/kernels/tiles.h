/* normals @ loadings, in tiles whose sums just fit the processor's registers. Compilers do not find
 * this by themselves, so the vectors are spelt out for x86. Other processors are left to BLAS. */

#if defined(__AVX512F__)
#include <immintrin.h>
enum { HAS_TILES = true, TILE_PATHS = 8 };
typedef __m512d Vector;
#define VECTOR(operation) _mm512_##operation##_pd
#elif defined(__AVX2__)
#include <immintrin.h>
enum { HAS_TILES = true, TILE_PATHS = 6 };
typedef __m256d Vector;
#define VECTOR(operation) _mm256_##operation##_pd
#else
enum { HAS_TILES = false, TILE_PATHS = 1 };
typedef double Vector;
#endif

enum { HALF_TILE = sizeof(Vector) / sizeof(double), TILE_FACTORS = 2 * HALF_TILE, MOST_TILES = 64 };

/* The tiles across the factors: where each starts, and how many normals it loads on. */
typedef struct { size count, left[MOST_TILES], used[MOST_TILES]; } Tiles;

/* In a triangle, the later normals weigh zero. */
INLINE size normals_used(size dimension, size factors, size left, const double loadings[][factors])
{
    for (size used = dimension; used > 0; used--)
        for (size factor = left; factor < left + TILE_FACTORS; factor++)
            if (loadings[used - 1][factor] != 0)
                return used;
    return 0;
}

/* False if tiles do not suit. One that would stick out of the array overlaps the next instead. */
INLINE bool lay(Tiles *tiles, size dimension, size factors, const double loadings[][factors])
{
    tiles->count = (factors + TILE_FACTORS - 1) / TILE_FACTORS;
    if (!HAS_TILES || factors < TILE_FACTORS || tiles->count > MOST_TILES)
        return false;
    for (size at = 0; at < tiles->count; at++) {
        tiles->left[at] = factors - least((tiles->count - at) * TILE_FACTORS, factors);
        tiles->used[at] = normals_used(dimension, factors, tiles->left[at], loadings);
    }
    return true;
}

/* For TILE_PATHS paths. It asks ahead for the memory of later ones. */
INLINE void correlate_tiles(const Tiles *tiles, size dimension, size factors,
                            const double normals[][dimension], const double loadings[][factors],
                            double correlated[][factors])
{
#ifdef VECTOR
    for (size at = 0; at < tiles->count; at++) {
        size left = tiles->left[at], right = left + HALF_TILE;
        Vector first[TILE_PATHS], second[TILE_PATHS];
        for (int path = 0; path < TILE_PATHS; path++)
            first[path] = second[path] = VECTOR(setzero)();
        for (size k = 0; k < tiles->used[at]; k++) {
            prefetch(normals, 2 * TILE_PATHS * dimension + 8 * k);
            prefetch(correlated, 2 * TILE_PATHS * factors + 8 * k);
            Vector on_first = VECTOR(loadu)(&loadings[k][left]);
            Vector on_second = VECTOR(loadu)(&loadings[k][right]);
            for (int path = 0; path < TILE_PATHS; path++) {
                Vector normal = VECTOR(set1)(normals[path][k]);
                first[path] = VECTOR(fmadd)(normal, on_first, first[path]);
                second[path] = VECTOR(fmadd)(normal, on_second, second[path]);
            }
        }
#pragma GCC unroll 8
        for (int path = 0; path < TILE_PATHS; path++) {
            VECTOR(storeu)(&correlated[path][left], first[path]);
            VECTOR(storeu)(&correlated[path][right], second[path]);
        }
    }
#else
    (void)tiles, (void)normals, (void)loadings, (void)correlated;
#endif
}

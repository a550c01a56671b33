/* Linear maps of each path's normals. */

#include "kernels.h"
#include "tiles.h"

/* normals @ loadings. It returns false, having done nothing, where tiles do not suit. */
KERNEL bool correlate(size paths, size dimension, size factors,
                      const double normals[paths][dimension],
                      const double loadings[dimension][factors], double correlated[paths][factors])
{
    Tiles tiles;
    if (paths < TILE_PATHS || !lay(&tiles, dimension, factors, loadings))
        return false;
    for (size first = 0; first < paths; first += TILE_PATHS) {
        size top = least(first, paths - TILE_PATHS);
        correlate_tiles(&tiles, dimension, factors, normals + top, loadings, correlated + top);
    }
    return true;
}

KERNEL void subtract_outer(size paths, size dimension, const double column[paths],
                           const double row[dimension], double matrix[paths][dimension])
{
    for (size path = 0; path < paths; path++)
        for (size k = 0; k < dimension; k++)
            matrix[path][k] -= column[path] * row[k];
}

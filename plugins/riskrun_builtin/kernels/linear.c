/* The profit of exposures to the factors' relative changes, and to products of two of them. */

#include <stdlib.h>

#include "kernels.h"
#include "tiles.h"
#include "ziggurat.h"

enum { LANES = 8, CACHED_CELLS = 2048 };

typedef struct {
    size factors, pairs;
    const bool *is_log;
    const double *exposures, *crossed;
    const size (*paired)[2];
    bool is_all_log;
} Book;

INLINE bool all(size count, const bool *flags) { return !memchr(flags, false, (size_t)count); }

INLINE bool is_sound(const Book *book)
{
    for (size pair = 0; pair < book->pairs; pair++)
        for (int side = 0; side < 2; side++)
            if (book->paired[pair][side] < 0 || book->paired[pair][side] >= book->factors)
                return false;
    return book->factors > 0;
}

/* Most changes are small, and the short way gives them the same digits as the long one. It returns
 * whether any was large. */
INLINE bool relative_changes(size count, const double *restrict logs, double *restrict relative)
{
    int64_t is_large = 0;
    for (size i = 0; i < count; i++) {
        relative[i] = small_exp_less_one(logs[i]);
        is_large |= fabs(logs[i]) > 0.34;
    }
    if (is_large)
        for (size i = 0; i < count; i++)
            relative[i] = exp_less_one(logs[i]);
    return is_large;
}

/* Eight running sums, whatever the width of the processor's vectors. */
INLINE double dot(size count, const double *a, const double *b)
{
    double sums[LANES] = {0}, rest = 0;
    size whole = count - count % LANES;
    for (size i = 0; i < whole; i += LANES)
#pragma GCC unroll 1
        for (int lane = 0; lane < LANES; lane++)
            sums[lane] += a[i + lane] * b[i + lane];
    for (size i = whole; i < count; i++)
        rest += a[i] * b[i];
    double even = (sums[0] + sums[4]) + (sums[2] + sums[6]);
    double odd = (sums[1] + sums[5]) + (sums[3] + sums[7]);
    return even + odd + rest;
}

/* For a few paths, with room for their `relative` changes. It returns whether any was large. */
INLINE bool revalue(const Book *book, size paths, const double *changes, double *relative,
                    double *profits)
{
    size factors = book->factors;
    bool is_large = relative_changes(paths * factors, changes, relative);
    for (size factor = 0; !book->is_all_log && factor < factors; factor++)
        if (!book->is_log[factor])
            for (size at = factor; at < paths * factors; at += factors)
                relative[at] = changes[at];
    for (size path = 0; path < paths; path++)
        profits[path] = dot(factors, relative + path * factors, book->exposures);
    for (size pair = 0; pair < book->pairs; pair++) {
        const double *price = relative + book->paired[pair][0];
        const double *fx = relative + book->paired[pair][1];
        for (size path = 0; path < paths; path++)
            profits[path] += book->crossed[pair] * price[path * factors] * fx[path * factors];
    }
    return is_large;
}

/* It returns false if a pair names no factor. */
KERNEL bool linear_profits(size paths, size factors, size pairs, const bool is_log[factors],
                           const double exposures[factors], const size paired[pairs][2],
                           const double crossed[pairs], const double changes[paths][factors],
                           double profits[paths])
{
    Book book = {factors, pairs, is_log, exposures, crossed, paired, all(factors, is_log)};
    size rows = 1 + CACHED_CELLS / (factors + 1);
    double *relative = is_sound(&book) ? calloc((size_t)(rows * factors), sizeof(double)) : NULL;
    if (!relative)
        return false;
    for (size first = 0; first < paths; first += rows)
        revalue(&book, least(rows, paths - first), changes[first], relative, profits + first);
    free(relative);
    return true;
}

INLINE bool runs_away(const Book *book, size paths, const double *changes, double largest)
{
    for (size path = 0; path < paths; path++)
        for (size factor = 0; factor < book->factors; factor++)
            if (book->is_log[factor] && changes[path * book->factors + factor] >= largest)
                return true;
    return false;
}

/* The same for the changes normals @ loadings + mean, a few paths at a time, so that nothing leaves
 * the cache. If no normals are `given`, it draws them. It returns false if tiles do not suit, or
 * a log change reaches `largest`. */
KERNEL bool profits_of_normals(size paths, size factors, size pairs, size dimension, size given,
                               uint64_t words[4], const double layers[3][256],
                               const bool is_log[factors], const double exposures[factors],
                               const size paired[pairs][2], const double crossed[pairs],
                               const double loadings[dimension][factors],
                               const double mean[factors], double largest,
                               const double normals[given][dimension], double profits[paths])
{
    Book book = {factors, pairs, is_log, exposures, crossed, paired, all(factors, is_log)};
    Tiles tiles;
    if (!is_sound(&book) || !lay(&tiles, dimension, factors, loadings) || (given && given != paths))
        return false;
    double *own = calloc((size_t)(TILE_PATHS * (dimension + 2 * factors)), sizeof(double));
    if (!own)
        return false;
    double *changes = own + TILE_PATHS * dimension, *relative = changes + TILE_PATHS * factors;
    Ziggurat ziggurat;
    build(&ziggurat, layers);
    bool has_mean = false, has_run_away = false;
    for (size factor = 0; factor < factors; factor++)
        has_mean |= mean[factor] != 0;

    for (size first = 0; first < paths && !has_run_away; first += TILE_PATHS) {
        size rows = least(TILE_PATHS, paths - first);
        const double *these = own;
        if (!given)
            draw_normals(&ziggurat, words, rows * dimension, own);
        else if (rows < TILE_PATHS)
            memcpy(own, normals[first], (size_t)(rows * dimension) * sizeof(double));
        else
            these = normals[first];
        correlate_tiles(&tiles, dimension, factors, (const double (*)[dimension])these, loadings,
                        (double (*)[factors])changes);
        for (size row = 0; has_mean && row < rows; row++)
            for (size factor = 0; factor < factors; factor++)
                changes[row * factors + factor] += mean[factor];
        if (revalue(&book, rows, changes, relative, profits + first))
            has_run_away = runs_away(&book, rows, changes, largest);
    }
    free(own);
    return !has_run_away;
}

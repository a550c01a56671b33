/* The profit of exposures to the factors' relative changes. */

#include "kernels.h"

enum { LANES = 8 };

/* Most changes are small. The short way gives them the same digits as the long one. */
INLINE void relative_changes(size count, const double *restrict logs, double *restrict relative)
{
    int64_t is_large = 0;
    for (size i = 0; i < count; i++) {
        relative[i] = small_exp_less_one(logs[i]);
        is_large |= fabs(logs[i]) > 0.34;
    }
    if (is_large)
        for (size i = 0; i < count; i++)
            relative[i] = exp_less_one(logs[i]);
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

/* It works on a few `rows` at a time, which stay in the cache. It returns false, having done
 * nothing, if there are no rows or a pair names no factor. */
KERNEL bool linear_profits(size paths, size factors, size pairs, size rows,
                           const double changes[paths][factors], const bool is_log[factors],
                           const double exposures[factors], const size paired[pairs][2],
                           const double crossed[pairs], double relative[rows][factors],
                           double profits[paths])
{
    for (size pair = 0; pair < pairs; pair++)
        for (int side = 0; side < 2; side++)
            if (paired[pair][side] < 0 || paired[pair][side] >= factors)
                return false;
    if (rows == 0)
        return false;

    for (size first = 0; first < paths; first += rows) {
        size count = least(rows, paths - first);
        relative_changes(count * factors, changes[first], relative[0]);
        for (size factor = 0; factor < factors; factor++)
            if (!is_log[factor])
                for (size row = 0; row < count; row++)
                    relative[row][factor] = changes[first + row][factor];
        for (size row = 0; row < count; row++)
            profits[first + row] = dot(factors, relative[row], exposures);
        for (size pair = 0; pair < pairs; pair++) {
            size price = paired[pair][0], fx = paired[pair][1];
            for (size row = 0; row < count; row++)
                profits[first + row] += crossed[pair] * relative[row][price] * relative[row][fx];
        }
    }
    return true;
}

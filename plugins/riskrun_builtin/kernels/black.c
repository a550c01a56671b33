/* Black's formula, without a branch, so that the compiler can price a vector of paths at once. */

#include "kernels.h"

enum { TAIL_TERMS = 20, TILE = 256, INPUTS = 3 };

/* The normal tail beyond |score|, over exp(-score² / 2). black.py derives the series. */
INLINE double scaled_tail(double score, const double *series)
{
    double inverse = 1 / (fabs(score) + 6), x = fma(-12, inverse, 1), square = x * x;
    double even = series[TAIL_TERMS - 2], odd = series[TAIL_TERMS - 1];
#pragma GCC unroll 10
    for (int term = TAIL_TERMS - 4; term >= 0; term -= 2) {
        even = fma(even, square, series[term]);
        odd = fma(odd, square, series[term + 1]);
    }
    return fma(odd, x, even) * inverse;
}

/* The forward times the density at d1 is the strike times that at d2, so both tails share one
 * exponential. What a tail does not give, its complement does. */
INLINE double black(double sign, double moneyness, double deviation, const double *series)
{
    double d2 = moneyness / deviation - deviation / 2, d1 = d2 + deviation;
    double density = 1 + exp_less_one(-d2 * d2 / 2);
    double tails = copysign(scaled_tail(d2, series), d2) - copysign(scaled_tail(d1, series), d1);
    double shares = 0.5 + copysign(0.5, sign * d1), cash = 0.5 + copysign(0.5, sign * d2);
    return fma(density, tails, sign * fma(shares, exp_less_one(moneyness), shares - cash));
}

KERNEL void black_values(size lines, size places, const double series[20],
                         const double sign[lines], const double deviation[lines],
                         const double moneyness[lines][places], double values[lines][places])
{
    double signs[TILE], deviations[TILE], own[TAIL_TERMS];
    const double *restrict given = (const double *)moneyness;
    double *restrict found = (double *)values;
    memcpy(own, series, sizeof own);
    for (size first = 0, line = 0, place = 0; first < lines * places; first += TILE) {
        size count = least(TILE, lines * places - first);
        for (size i = 0; i < count; i++) {
            signs[i] = sign[line], deviations[i] = deviation[line];
            if (++place == places)
                line++, place = 0;
        }
        for (size i = 0; i < count; i++)
            found[first + i] = black(signs[i], given[first + i], deviations[i], own);
    }
}

/* Each option's inputs are weighted sums of the factors' changes: what is added to its moneyness,
 * and the log growths of its deviation and its size. It returns false if one names no factor. */
KERNEL bool black_profits(size options, size terms, size factors, size paths,
                          const double series[20], const double today[5][options],
                          const size used[3][terms][options],
                          const double weights[3][terms][options],
                          const double changes[factors][paths], double profits[paths])
{
    double own[TAIL_TERMS];
    memcpy(own, series, sizeof own);
    for (size first = 0; first < paths; first += TILE) {
        size count = least(TILE, paths - first);
        double sums[TILE] = {0}, moved[INPUTS][TILE];
        for (size option = 0; option < options; option++) {
            for (int input = 0; input < INPUTS; input++) {
                bool moves = false;
                for (size i = 0; i < count; i++)
                    moved[input][i] = 0;
                for (size term = 0; term < terms; term++) {
                    size factor = used[input][term][option];
                    double weight = weights[input][term][option];
                    if (weight == 0)
                        continue;
                    if (factor < 0 || factor >= factors)
                        return false;
                    moves = true;
                    for (size i = 0; i < count; i++)
                        moved[input][i] = fma(weight, changes[factor][first + i], moved[input][i]);
                }
                if (input > 0 && moves)
                    for (size i = 0; i < count; i++)
                        moved[input][i] = exp_less_one(moved[input][i]);
            }
            double sign = today[0][option], moneyness = today[1][option];
            double deviation = today[2][option], cash = today[3][option], worth = today[4][option];
            for (size i = 0; i < count; i++) {
                double later = fma(deviation, moved[1][i], deviation);
                double unit = black(sign, moneyness + moved[0][i], later, own);
                sums[i] += fma(cash, moved[2][i], cash) * unit - worth;
            }
        }
        memcpy(profits + first, sums, count * sizeof *sums);
    }
    return true;
}

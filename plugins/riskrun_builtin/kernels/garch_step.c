/* One period of GARCH(1,1) on every path. */

#include "kernels.h"

KERNEL void garch_step(size paths, size factors, const double shocks[paths][factors],
                       const double omega[factors], const double alpha[factors],
                       const double beta[factors], double variances[paths][factors],
                       double changes[paths][factors])
{
    for (size path = 0; path < paths; path++)
        for (size f = 0; f < factors; f++) {
            double variance = variances[path][f], residual = shocks[path][f] * sqrt(variance);
            changes[path][f] += residual;
            variances[path][f] = omega[f] + alpha[f] * (residual * residual) + beta[f] * variance;
        }
}

/* Normals in bulk, from the same words of the stream as NumPy's. */

#include "kernels.h"
#include "sfc64.h"

enum { LAYERS = 256 };

/* Marsaglia, "Generating a variable from the tail of the normal distribution". */
INLINE double beyond(double edge, Sfc64 *state)
{
    for (;;) {
        double excess = -log1p(-next_uniform(state)) * (1 / edge);
        if (-2 * log1p(-next_uniform(state)) > excess * excess)
            return edge + excess;
    }
}

/* Marsaglia and Tsang, "The ziggurat method for generating random variables".
 *
 * A word's low 8 bits pick a layer, the next the sign, and the next 52 a step along the layer. Up to
 * `inner` steps the layer lies wholly under the curve. Layer 0 is the base, and holds the tail. */
KERNEL void normals(size count, uint64_t words[4], const double edges[256],
                    const double heights[256], const uint64_t inner[256], double drawn[count])
{
    double signed_step[2 * LAYERS];
    for (int layer = 0; layer < LAYERS; layer++) {
        signed_step[layer] = edges[layer] * 0x1p-52;
        signed_step[layer + LAYERS] = -signed_step[layer];
    }

    Sfc64 state = loaded(words);
    for (double *next = drawn, *end = drawn + count; next < end;) {
        uint64_t word = next_word(&state), layer = word % LAYERS, steps = word << 3 >> 12;
        double x = (double)(int64_t)steps * signed_step[word % (2 * LAYERS)];
        if (__builtin_expect(steps < inner[layer], true)) {
            *next++ = x;
        } else if (layer == 0) {
            /* NumPy takes the tail's sign from this bit. */
            *next++ = (steps >> 8 & 1 ? -1 : 1) * beyond(edges[LAYERS - 1], &state);
        } else {
            double rise = (heights[layer - 1] - heights[layer]) * next_uniform(&state);
            *next = x;
            next += heights[layer] + rise < exp(-0.5 * x * x);
        }
    }
    save(state, words);
}

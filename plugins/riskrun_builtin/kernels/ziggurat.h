/* Marsaglia and Tsang, "The ziggurat method for generating random variables", on the same words of
 * the stream as NumPy takes. draws.py derives the layers. */

#include "sfc64.h"

enum { LAYERS = 256 };

typedef struct {
    double signed_step[2 * LAYERS];
    uint64_t inner[LAYERS]; /* For this many steps, a layer lies wholly under the curve. */
    const double *heights;
    double tail_edge;
} Ziggurat;

INLINE void build(Ziggurat *ziggurat, const double layers[3][LAYERS])
{
    for (int layer = 0; layer < LAYERS; layer++) {
        ziggurat->signed_step[layer] = layers[0][layer] * 0x1p-52;
        ziggurat->signed_step[layer + LAYERS] = -ziggurat->signed_step[layer];
        ziggurat->inner[layer] = (uint64_t)(layers[2][layer] * 0x1p52);
    }
    ziggurat->heights = layers[1];
    ziggurat->tail_edge = layers[0][LAYERS - 1];
}

/* Marsaglia, "Generating a variable from the tail of the normal distribution". */
INLINE double beyond(double edge, Sfc64 *state)
{
    for (;;) {
        double excess = -log1p(-next_uniform(state)) * (1 / edge);
        if (-2 * log1p(-next_uniform(state)) > excess * excess)
            return edge + excess;
    }
}

/* A word's low 8 bits pick a layer, the next the sign, and the next 52 a step along the layer.
 * Layer 0 is the base, and holds the tail. It is never inlined, as it needs all the registers. */
static __attribute__((noinline)) void draw_normals(const Ziggurat *ziggurat, uint64_t words[4],
                                                   size count, double *drawn)
{
    Sfc64 state = loaded(words);
    for (double *next = drawn, *end = drawn + count; next < end;) {
        uint64_t word = next_word(&state), layer = word % LAYERS, steps = word << 3 >> 12;
        double x = (double)(int64_t)steps * ziggurat->signed_step[word % (2 * LAYERS)];
        if (__builtin_expect(steps < ziggurat->inner[layer], true)) {
            *next++ = x;
        } else if (layer == 0) {
            /* NumPy takes the tail's sign from this bit. */
            *next++ = (steps >> 8 & 1 ? -1 : 1) * beyond(ziggurat->tail_edge, &state);
        } else {
            double low = ziggurat->heights[layer], high = ziggurat->heights[layer - 1];
            *next = x;
            next += low + (high - low) * next_uniform(&state) < exp(-0.5 * x * x);
        }
    }
    save(state, words);
}

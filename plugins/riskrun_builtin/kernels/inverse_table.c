/* Draws from a polynomial for each equal slice of probability. Where the table gives NaN, a kernel
 * notes the place in `missed` and the uniform in `uniforms`. It returns how many those are, or -1
 * if the table is unfit or there is too little `room`. */

#include "kernels.h"
#include "sfc64.h"

/* With a known degree, the compiler unrolls the polynomial. */
#define BY_DEGREE(function, ...)                                                                   \
    (terms == 3 ? function(3, __VA_ARGS__) : terms == 6 ? function(6, __VA_ARGS__) : -1)

INLINE bool is_power_of_two(size slices) { return slices > 1 && !(slices & (slices - 1)); }

/* A uniform's first `bits` bits pick the slice, and the others say how far along it lies. */
INLINE double loss_at(uint64_t word, int bits, size terms, const double *table)
{
    const double *polynomial = table + (size)(word >> (64 - bits)) * terms;
    double share = (double)(int64_t)(word >> 11 << (11 + bits) >> 1) * 0x1p-63;
    double loss = polynomial[0];
    for (size term = 1; term < terms; term++)
        loss = loss * share + polynomial[term];
    return loss;
}

INLINE size draw(size terms, int bits, const double *table, uint64_t words[4], size count,
                 double *losses, size *missed, double *uniforms)
{
    Sfc64 state = loaded(words);
    size misses = 0;
    for (size i = 0; i < count; i++) {
        uint64_t word = next_word(&state);
        losses[i] = loss_at(word, bits, terms, table);
        if (__builtin_expect(isnan(losses[i]), false))
            uniforms[misses] = uniform_of(word), missed[misses++] = i;
    }
    save(state, words);
    return misses;
}

KERNEL size table_losses(size count, size slices, size terms, uint64_t words[4],
                         const double table[slices][terms], double losses[count],
                         size missed[count], double uniforms[count])
{
    if (!is_power_of_two(slices))
        return -1;
    int bits = __builtin_ctzll((uint64_t)slices);
    return BY_DEGREE(draw, bits, table[0], words, count, losses, missed, uniforms);
}

INLINE size add_up(size terms, int bits, const double *table, uint64_t words[4], size paths,
                   const size *counts, double *sums, double *largest, size *missed,
                   double *uniforms)
{
    Sfc64 state = loaded(words);
    size misses = 0;
    for (size path = 0; path < paths; path++) {
        double sum = 0, top = 0;
        for (size left = counts[path]; left > 0; left--) {
            uint64_t word = next_word(&state);
            double loss = loss_at(word, bits, terms, table);
            if (__builtin_expect(isnan(loss), false))
                uniforms[misses] = uniform_of(word), missed[misses++] = path;
            else
                sum += loss, top = top > loss ? top : loss;
        }
        sums[path] = sum, largest[path] = top;
    }
    save(state, words);
    return misses;
}

/* Each path's sum and largest loss, of those that were not missed. */
KERNEL size table_sums(size paths, size slices, size terms, size room, uint64_t words[4],
                       const double table[slices][terms], const size counts[paths],
                       double sums[paths], double largest[paths], size missed[room],
                       double uniforms[room])
{
    if (!is_power_of_two(slices))
        return -1;
    for (size path = 0; path < paths; room -= counts[path++])
        if (counts[path] < 0 || counts[path] > room)
            return -1;
    int bits = __builtin_ctzll((uint64_t)slices);
    return BY_DEGREE(add_up, bits, table[0], words, paths, counts, sums, largest, missed, uniforms);
}

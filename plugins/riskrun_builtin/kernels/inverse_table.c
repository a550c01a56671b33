/* Draws from a polynomial for each equal slice of probability. */

#include "kernels.h"
#include "sfc64.h"

INLINE size draw(size count, size slices, size terms, uint64_t words[4],
                 const double table[slices][terms], double losses[count], size missed[count])
{
    Sfc64 state = loaded(words);
    size misses = 0;
    for (size i = 0; i < count; i++) {
        double uniform = next_uniform(&state), scaled = uniform * (double)slices;
        size slice = (size)scaled;
        double share = scaled - (double)slice, loss = table[slice][0];
        for (size term = 1; term < terms; term++)
            loss = loss * share + table[slice][term];
        losses[i] = loss;
        if (__builtin_expect(isnan(loss), false))
            losses[i] = uniform, missed[misses++] = i;
    }
    save(state, words);
    return misses;
}

/* Where the table gives NaN it leaves the uniform, and notes the place in `missed`. It returns how
 * many those are, or -1 for an empty table. */
KERNEL size from_table(size count, size slices, size terms, uint64_t words[4],
                       const double table[slices][terms], double losses[count], size missed[count])
{
    if (slices == 0 || terms == 0)
        return -1;
    /* With a known degree, the compiler unrolls the polynomial. */
    return terms == 3   ? draw(count, slices, 3, words, table, losses, missed)
           : terms == 6 ? draw(count, slices, 6, words, table, losses, missed)
                        : draw(count, slices, terms, words, table, losses, missed);
}

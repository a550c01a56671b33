/* Doty-Humphrey's "small fast chaotic" generator, whose state is that of NumPy's SFC64. */

typedef struct { uint64_t a, b, c, counter; } Sfc64;

INLINE uint64_t next_word(Sfc64 *state)
{
    uint64_t word = state->a + state->b + state->counter++;
    state->a = state->b ^ (state->b >> 11);
    state->b = state->c * 9;
    state->c = (state->c << 24 | state->c >> 40) + word;
    return word;
}

/* In [0, 1), from a word's top 53 bits. */
INLINE double uniform_of(uint64_t word) { return (double)(int64_t)(word >> 11) * 0x1p-53; }

INLINE double next_uniform(Sfc64 *state) { return uniform_of(next_word(state)); }

INLINE Sfc64 loaded(const uint64_t words[4])
{
    return (Sfc64){words[0], words[1], words[2], words[3]};
}

INLINE void save(Sfc64 state, uint64_t words[4])
{
    words[0] = state.a, words[1] = state.b, words[2] = state.c, words[3] = state.counter;
}

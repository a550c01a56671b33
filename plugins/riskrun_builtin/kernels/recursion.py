"""The recursion behind every variance that decays."""

from riskrun import Floats


def decayed_sums(terms: Floats, decay: Floats | float) -> Floats:
    """y[t] = terms[t] + decay x y[t - 1], in place. Doubling takes log n passes in place of n."""
    lag = 1
    while lag < len(terms):
        terms[lag:] += decay * terms[:-lag]
        lag, decay = 2 * lag, decay * decay
    return terms

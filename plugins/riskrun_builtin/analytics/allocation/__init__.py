"""Risk contributions: Euler's, with standalone and incremental figures.

The book is split into groups. Each group's loss is a multiple of a unit position's, which many may
share, and a loss matrix holds some units' losses on each path. The standalone and incremental
figures are the VaRs of sub-portfolios: a group alone, and the whole without it.
"""

format: 2
name: Every component of the example plugin
description: |
  An illustrative share portfolio beside an illustrative fraud cell. The variant swaps the two
  regimes for Laplace shocks.
currency: EUR

factors:
  - {type: price, levels: {Banks: 100, Utilities: 100}}
positions:
  - {type: asset, factor: Banks, value: 6000000}
  - {type: asset, factor: Utilities, value: 4000000}
covariance:
  type: declared
  volatilities: {Banks: 0.018, Utilities: 0.009}
  correlation: 0.4
process: {type: two_regimes, probability: 0.05, multiplier: 3}

losses:
  - name: fraud
    type: compound
    frequency: {type: polya, rate: 100, uncertainty: 0.3}
    severity: {type: g_and_h, median: 20000, g: 0.8, h: 0.01}

confidence: 0.99
horizons: 10
seed: 1

reports:
  - var
  - {type: exceedance, losses: [250000, 500000, 1000000, 2000000]}
  - type: compare
    variants:
      two regimes: {}
      Laplace shocks: {process: {type: gbm, innovations: laplace}}

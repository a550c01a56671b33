format: 2
name: One currency book under each process
version: "1.0"
description: |
  Fat tails matter most far out and over one day: ten days of them add up to something nearer the
  normal. GARCH starts from today's volatility, where the others take the window's average.

  The exchange rates are the European Central Bank's, and GARCH is fitted to them. The positions
  and the other processes' parameters are illustrative.
currency: EUR
as_of: 2023-06-30

factors:
  - {type: fx, quote: indirect, history: data/eurofxref-hist.zip}
positions:
  - {type: cash, currency: USD, amount: 9e6}
  - {type: cash, currency: GBP, amount: 2e6}
  - {type: cash, currency: JPY, amount: 400e6}
  - {type: cash, currency: CHF, amount: -3e6}

window: 1000
process: garch
confidence: [0.99, 0.999]
horizons: [1, 10]

reports:
  - process
  - type: compare
    variants:
      gbm: {process: gbm}
      student_t: {process: {type: student_t, dof: 5}}
      jumps:
        process:
          type: jump_diffusion
          jumps:
            - {factors: [CHF], rate: 0.5, mean: 0.04, volatility: 0.03}
            - {factors: [USD, GBP], rate: 2, mean: -0.01, volatility: 0.015}
      heston:
        process: {type: heston, reversion: 6, vol_of_variance: 3, leverage: {USD: -0.3}, steps: 2}
      garch: {}
      garch_t: {process.innovations: {type: student_t, dof: 6}}

extends: models/parex_book.yaml
name: Suhobokov's three experiments
version: "1.0"
description: |
  Tables 1 to 3 of Suhobokov, "Application of Monte Carlo simulation methods in risk management",
  on the European Central Bank's rates and the illustrative book of parex_fx.yaml. The paper's book
  is unpublished, so only the ratios can agree. The sampler is plain, as the paper's was.

  Table 1 printed a spread over the mean of 0.170, 0.024, 0.016 and 0.006 for 100 to 100,000 paths.
  Theory gives 0.128, 0.041, 0.0128 and 0.0041, and ours follow it. The paper's do not fall as the
  root of the paths, which they must.

  Table 2 printed a ten-day VaR 3.15 times the one-day one; the root of ten is 3.16.

  Table 3 printed 25,392, 78,699, 100,778, 120,470 and 145,650 at 66%, 85%, 95%, 97% and 99%. Its
  figure for 85% is the 90% quantile, so both levels are here.

methods: {type: monte_carlo, paths: 100000, sampler: plain}
confidence: 0.95

reports:
  - {type: convergence, paths: [100, 1000, 10000, 100000], runs: 100}
  - type: compare
    variants:
      Table 2: {horizons: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]}
      Table 3: {confidence: [0.66, 0.85, 0.90, 0.95, 0.97, 0.99]}

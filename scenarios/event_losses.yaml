format: 2
name: Di Pierro and Nandy's loss model, with declared parameters
version: "1.0"
description: |
  The model of Di Pierro and Nandy, "Monte Carlo risk management": Poisson events whose sizes are
  lognormal with a smooth Pareto tail, each discounted from its own time. The rate is the paper's
  one event in 31 days. It does not print its severity's parameters, so these are illustrative, of
  about the size of its mini-crashes.

  The paper printed a one-year 99.9% VaR of 360,000 from 10,000 paths. Ours has the same order, and
  differs because the parameters are not the paper's. The first method is the paper's own run, and
  shows its noise; `fft` checks the second without simulating.
currency: USD

losses:
  - name: mini-crashes
    type: compound_poisson
    rate: 11.8
    severity: {type: lognormal_pareto, mu: 9.3, sigma: 0.5, x0: 20000, beta: 7}
    discount_rate: 0.03

methods:
  - {type: monte_carlo, paths: 10000, sampler: plain}
  - {type: monte_carlo, precision: 0.003}
  - fft
reports: [var, {type: histogram, method: fft}]

format: 2
name: Market and event risk together
version: "1.0"
description: |
  One year's economic capital for a currency book and two cells of event losses, joined by a
  Student t copula so that bad years tend to coincide. The rates are the European Central Bank's.
  The positions, the cells and the copula are illustrative, and no paper has these figures. The
  book is held unchanged for the year.
currency: EUR
as_of: 2024-12-31
window: 1000

factors:
  - {type: fx, quote: indirect, history: data/eurofxref-hist.zip}
positions:
  - {type: cash, currency: USD, amount: 12000000}
  - {type: cash, currency: GBP, amount: -4000000}
  - {type: cash, currency: JPY, amount: 600000000}

losses:
  - name: fraud
    type: compound_poisson
    rate: 12
    severity: {type: lognormal_pareto, mu: 9.5, sigma: 1, x0: 60000, beta: 3.5}
    insurance: {deductible: 250000, limit: 1000000, annual_limit: 1500000}
  - name: outages
    type: compound_negative_binomial
    rate: 6
    dispersion: 3
    severity: {type: weibull, shape: 0.7, scale: 40000}

dependence: {type: student_t, correlation: 0.3, dof: 4}
methods: {type: monte_carlo, paths: 400000}
confidence: 0.999
horizons: 1y
reports: [var, histogram]

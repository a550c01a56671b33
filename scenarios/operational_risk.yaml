format: 2
name: Operational risk of a small bank
version: "1.0"
description: |
  From a loss register to a one-year 99.9% capital figure. Three cells are fitted to a synthetic
  register of ten years, collected from EUR 5,000 up, and a fourth comes from an illustrative
  expert's estimate. No paper has these figures. The register was drawn from lognormal(9.2, 1.1)
  losses in Retail, lognormal(10.4, 1.5) in Corporate, and a lognormal-Pareto with a beta of 2.9 in
  Trading, so the fits can be held against the truth. For the range of each VaR due to its fit, add
  `--set reports.1.bootstrap=200`.
currency: EUR

losses:
  - name: ops
    type: compound_poisson
    events: data/synthetic_loss_register.csv
    by: Business line
    observed: [2015-01-01, 2024-12-31]
    threshold: 5000
    severity: {type: fitted, family: [lognormal, lognormal_pareto]}
  - name: cyber attack
    type: compound_poisson
    rate: 0.2
    severity: {type: expert, median: 300000, once_in_years: {100: 5000000}}
    max_loss: 50000000
    insurance: {deductible: 1000000, limit: 4000000}

methods: [monte_carlo, fft]
reports: [var, {type: fit, bootstrap: 0}]

format: 2
name: One asset with normal returns, after the practitioner's guide
version: "1.0"
description: |
  The inputs are those of "Monte Carlo Simulation for Value at Risk: A Practitioner's Guide": one
  million dollars in an asset whose daily simple return is normal, with mean 0 and deviation 2%.
  That is one Euler step.

  The guide printed a 99% VaR of about 46,600 from 10,000 plain paths, whose standard error is
  about 750. The exact figure is 46,527. Ours differs from the guide's by that run's noise.
currency: USD

factors:
  - {type: price, levels: {ASSET: 100}}
positions:
  - {type: asset, factor: ASSET, value: 1e6}

covariance: {type: declared, volatilities: {ASSET: 0.02}}
process: {type: gbm, scheme: euler, drift: zero}

methods: [monte_carlo, delta_normal]
reports: [var, {type: histogram, bins: 20}]

format: 2
name: The Shanghai Composite in 20 Euler steps, after Wu
version: "1.0"
description: |
  One unit of the index on 2000-11-06, as in Wu, "Financial Risk Quantification Research Based on
  Monte Carlo Simulation". The mean and the deviation are those of the index's 200 daily returns to
  that day; the paper prints neither. Each step's drift is a twentieth of the day's, where one of
  the paper's formulas divides by the root of 20.

  The paper printed a 95% VaR of 46.14 points, from 10,000 plain paths. Ours is 43.8 with the
  drift and 47.4 without. The paper's figure lies between, and it does not say enough to tell why.
currency: CNY
as_of: 2000-11-06

factors:
  - {type: price, levels: {SSE: 1991.173}}
positions:
  - {type: asset, factor: SSE, quantity: 1}

covariance: {type: declared, volatilities: {SSE: 0.0145833}}
process: {type: gbm, scheme: euler, steps: 20, drift: {SSE: 0.0018537}}
confidence: 0.95

reports:
  - var
  - type: compare
    variants:
      with the drift: {}
      without it: {process.drift: zero}

extends: models/kovac_book.yaml
name: Kováč's method on the ECB's rates
version: "1.0"
description: |
  The book and the method of Kováč, Gerulová and Kováčová, "Simulácia Monte Carlo menového
  portfólia": an EWMA covariance with decay 0.94 over 113 changes, to the paper's last day. The
  rates are crosses of the European Central Bank's euro rates. The delta and historical methods,
  which the paper only describes, stand beside it.

  The paper printed a 95% VaR of 89,003. It does not name its rates' source or time of day, and
  the ECB's give another covariance, so our figure differs by more than its run's noise.
as_of: 2004-09-30
window: 113

factors:
  - {type: fx, quote: indirect, against: EUR, history: data/eurofxref-hist.zip}

covariance: {type: ewma, decay: 0.94}
methods: [monte_carlo, delta_normal, historical]
reports: [var, factors]

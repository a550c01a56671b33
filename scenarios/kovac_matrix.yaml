extends: models/kovac_book.yaml
name: Six currencies from a printed covariance, after Kováč and others
version: "1.0"
description: |
  The book and the daily covariance are those of Kováč, Gerulová and Kováčová, "Simulácia Monte
  Carlo menového portfólia". One entry is corrected: the paper prints 7.21658e-7 for HUF with EUR,
  but its own eigenvalues and loadings need 7.21658e-8. Positions are given by value, so the
  levels do not matter.

  The paper printed a 95% VaR of 89,003, from one run of 10,000 plain paths whose standard error
  is about 1,140. Ours, about 89,650, differs by that run's noise.

factors:
  - type: fx
    quote: direct
    levels: {USD: 1, PLN: 1, JPY: 1, HUF: 1, EUR: 1, CZK: 1}

covariance:
  type: declared
  names: [USD, PLN, JPY, HUF, EUR, CZK]
  matrix:
    - [24.1114e-6]
    - [3.54012e-6, 14.7129e-6]
    - [15.3781e-6, 6.49914e-6, 23.5633e-6]
    - [-0.22317e-6, 2.71328e-6, -1.57671e-6, 10.74e-6]
    - [-0.316342e-6, 0.40936e-6, 0.200181e-6, 0.0721658e-6, 2.27703e-6]
    - [-0.141342e-6, 1.74219e-6, -0.616261e-6, 1.55961e-6, -0.0371655e-6, 3.95013e-6]

reports: [var, {type: histogram, bins: 30}, covariance]

format: 2
name: Treasury book of bonds, swaps and currency forwards
version: "1.0"
description: |
  One table holds every kind of position. Within the ten days the corporate bond pays a coupon
  and a swap resets; neither is a loss.

  The exchange rates are the European Central Bank's for the day. The positions, the zero curves
  and the volatilities and correlations are illustrative.
currency: EUR
as_of: 2023-06-30

factors:
  - type: rate
    unit: percent
    currency: EUR
    tenors: {EUR6M: 0.5, EUR2Y: 2, EUR10Y: 10}
    levels: {EUR6M: 3.6, EUR2Y: 3.2, EUR10Y: 2.5}
  - type: rate
    unit: percent
    currency: USD
    tenors: {USD6M: 0.5, USD5Y: 5}
    levels: {USD6M: 5.4, USD5Y: 4.1}
  - {type: rate, unit: percent, currency: GBP, tenors: {GBP3M: 0.25}, levels: {GBP3M: 5.3}}
  - {type: fx, quote: indirect, history: data/eurofxref-hist.zip}
positions: data/treasury_positions.csv

covariance:
  type: declared
  per: year
  # Decimals, whatever the groups' `unit`: 0.006 is 60 basis points a year.
  volatilities:
    {EUR6M: 0.006, EUR2Y: 0.011, EUR10Y: 0.011, USD6M: 0.007, USD5Y: 0.013, GBP3M: 0.008,
     USD: 0.08, GBP: 0.06}
  correlation:
    - [1]
    - [0.7, 1]
    - [0.5, 0.8, 1]
    - [0.3, 0.3, 0.2, 1]
    - [0.3, 0.6, 0.6, 0.6, 1]
    - [0.4, 0.3, 0.2, 0.3, 0.3, 1]
    - [0, 0, 0, 0.2, 0.2, 0, 1]
    - [0, 0, 0, 0, 0, 0.1, 0.3, 1]

methods: [monte_carlo, delta_gamma, delta_normal]
horizons: [1, 10]
reports: [var, positions]

format: 2
name: Written dollar and sterling options, delta-hedged
version: "1.0"
description: |
  A desk has written straddles and strangles and hedged their delta with cash. To delta-normal the
  book has almost no risk, yet it loses on a large move either way. Delta-gamma sees that, but
  not the time value that the desk earns, nor that the losses straighten out far from the strikes.

  The exchange rates are the European Central Bank's. The positions, implied volatilities and
  interest rates are illustrative.
currency: EUR
as_of: 2023-06-30

factors:
  - {type: fx, quote: indirect, history: data/eurofxref-hist.zip}
positions:
  - &usd
    id: USD call
    type: option
    factor: USD
    right: call
    strike: 0.92          # euros per dollar
    expiry: 2023-09-29
    quantity: -20e6
    volatility: 0.075
    rate: 0.035
    carry_yield: 0.053
  - {<<: *usd, id: USD put, right: put}
  - &gbp
    id: GBP call
    type: option
    factor: GBP
    right: call
    strike: 1.18
    expiry: 2023-08-31
    quantity: -15e6
    volatility: 0.06
    rate: 0.035
    carry_yield: 0.052
  - {<<: *gbp, id: GBP put, right: put, strike: 1.14}
  - {id: USD hedge, type: cash, currency: USD, amount: -1.4e6}
  - {id: GBP hedge, type: cash, currency: GBP, amount: 0.5e6}

window: 500
methods: [monte_carlo, historical, filtered_historical, delta_gamma, delta_normal]
horizons: 10
reports: [var, positions, {type: histogram, bins: 16}]

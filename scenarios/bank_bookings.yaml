format: 2
name: A bank's bookings in three currencies
version: "1.0"
description: |
  From a loss register as it is kept to a one-year 99.9% capital figure. The register is synthetic:
  ten years of bookings in euros, dollars and yen, with instalments, later recoveries, and a business
  line that was renamed. In the prices of 2024, which rose by 2.5% a year, its net losses were drawn
  from lognormal(10.2, 1.0) in Retail and lognormal(11.0, 1.4) in Trading. Those below EUR 10,000
  of their own day were not kept. The exchange rates are the ECB's. No paper has these figures.
currency: EUR

factors:
  - {type: fx, quote: indirect, history: data/eurofxref-hist.zip}

losses:
  - name: ops
    type: compound_poisson
    events:
      path: data/synthetic_bookings.csv
      value_column: Gross
      currency_column: Currency
      recovery_column: Recovered
      event_column: Event
      translate: {Business line: {Retail banking: Retail}}
    by: Business line
    observed: [2015-01-01, 2024-12-31]
    inflation: 0.025
    threshold: 10000
    severity: {type: fitted, family: lognormal}

methods: [monte_carlo, fft]
reports: [var, fit]

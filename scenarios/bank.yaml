format: 2
name: A bank's desks
version: "1.0"
description: |
  A treasury and three trading desks, on the US Treasury's par yields and the European Central
  Bank's spot rates and exchange rates. The positions, the options' volatilities and the shocks are
  illustrative, and the credit spreads are synthetic.
currency: EUR
as_of: 2023-06-30

factors:
  - type: rate
    quotes: par
    currency: USD
    unit: percent
    history: data/us_treasury_par_yields.csv
    names: [1M, 3M, 6M, 1Y, 2Y, 3Y, 5Y, 7Y, 10Y]
    tenors: auto
    calendar: USGS
  - {type: rate, unit: percent, history: data/ecb_aaa_spot_rates.csv, tenors: auto, calendar: XECB}
  - {type: spread, unit: bp, history: data/synthetic_spreads.csv}
  - {type: fx, quote: indirect, history: data/eurofxref-hist.zip, calendar: XECB}
positions: {path: data/bank_positions.csv, labels: [division, desk]}
hierarchy: [division, desk, book]

methods: [historical, monte_carlo]

reports:
  - var
  - hierarchy
  - sensitivities
  - type: stress
    worst_days: 3
    shocks:
      Spreads widen: {BBB: 0.01, HY: 0.03}
    episodes:
      Silicon Valley Bank: [2023-03-08, 2023-03-15]
  - type: limits
    limits:
      - {name: Bank, limit: 800e3}
      - {name: Treasury, book: Treasury, limit: 400e3}
      - {name: Rates, book: Markets/Rates, limit: 400e3}
      - {name: Credit, book: Markets/Credit, limit: 400e3}
      - {name: FX, book: Markets/FX, limit: 300e3}
      - {name: Credit stress, book: Markets/Credit, measure: stress_loss, stress: Spreads widen, limit: 2.5e6}
      - {name: Rates DV01, book: Markets/Rates, measure: dv01, limit: 20e3}
      - {name: Credit CS01, book: Markets/Credit, measure: cs01, limit: 20e3}
      - {name: FX vega, book: Markets/FX, measure: vega, limit: 10e3}

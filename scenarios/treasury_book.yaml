format: 2
name: Treasury book of bonds, swaps and currency forwards
version: "2.0"
description: |
  One table holds every kind of position. The dollar curve is the US Treasury's par yields, which
  are bootstrapped again on every path. The euro curve and the exchange rates are the European
  Central Bank's. The positions and the flat sterling rate are illustrative.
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
  - {type: fx, quote: indirect, history: data/eurofxref-hist.zip, calendar: XECB}
positions: data/treasury_positions.csv

methods: [monte_carlo, historical, delta_normal]
horizons: [1, 10]
reports: [var, positions, sensitivities]

format: 2
name: Four methods through 2008
version: "1.0"
description: |
  Each method forecasts the one-day 99% VaR of the same book on the last 250 days of 2008, from
  the data up to the day before. The rates are the European Central Bank's. The book is
  illustrative: it borrows yen and francs to hold currencies that paid more, as many did then.

  A window that weighs a calm year evenly is slow to learn that the calm has ended. Only
  filtered_historical rescales the past to the volatility of the day.
currency: EUR
as_of: 2008-12-31

factors:
  - {type: fx, quote: indirect, history: data/eurofxref-hist.zip}
positions:
  - {type: cash, currency: USD, amount: 6000000}
  - {type: cash, currency: GBP, amount: 3000000}
  - {type: cash, currency: AUD, amount: 4000000}
  - {type: cash, currency: HUF, amount: 500000000}
  - {type: cash, currency: JPY, amount: -400000000}
  - {type: cash, currency: CHF, amount: -4000000}

window: 500
methods:
  - filtered_historical
  - historical
  - delta_normal
  - {type: monte_carlo, precision: 0.005}
seed: 2008

reports:
  - var
  - type: backtest
    methods: [filtered_historical, historical, delta_normal, monte_carlo]

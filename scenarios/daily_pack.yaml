format: 2
name: A treasury's daily risk pack
version: "1.0"
description: |
  All that a risk manager reads in the morning. The rates are the European Central Bank's, up to
  the last day in the file; choose another day with --set as_of=2026-06-30. The positions, the
  options' volatilities and interest rates, the shocks, the limits and the incomes are illustrative.
currency: EUR

factors:
  - {type: fx, quote: indirect, history: data/eurofxref-hist.zip}
books: [Treasury, Corporate, Options, Proprietary]
positions: data/daily_positions.csv

covariance: sample
window: 250
methods:
  - {type: monte_carlo, paths: 100000}
  - historical
confidence: 0.99
horizons: 1
seed: 1
# A rate that looks wrong ends the job with status 2.
fail_on: [jump]

reports:
  - var
  - type: limits
    limits:
      - {name: Bank, measure: var, limit: 90000}
      - {name: Bank tail, measure: es, horizon: 10, confidence: 0.975, limit: 275000}
      - {name: Treasury, book: Treasury, limit: 125000}
      - {name: Corporate, book: Corporate, limit: 60000}
      - {name: Options, book: Options, limit: 30000}
      - {name: Proprietary, book: Proprietary, limit: 20000}
  - {type: contributions, by: book}
  - {type: contributions, by: factor, top: 6}
  - type: stress
    losers: 2
    shocks:
      Dollar falls 10%: {USD: -0.10}
      Flight to safety: {CHF: 0.08, JPY: 0.08, PLN: -0.06, HUF: -0.08, NOK: -0.05, SEK: -0.04}
    episodes:
      Lehman: [2008-09-12, 2008-10-27]
      Franc unpegged: [2015-01-14, 2015-01-16]
      Brexit vote: [2016-06-23, 2016-06-27]
      Pandemic: [2020-02-20, 2020-03-19]
  # These run the model hundreds of times, so each time it stops at an error of 0.5%.
  - {type: backtest, method: &quick {type: monte_carlo, precision: 0.005}}
  - {type: estimation, method: *quick}
  - {type: capital, method: *quick}
  - type: raroc
    income: {Treasury: 520000, Corporate: 160000, Options: 90000}

extends: models/parex_book.yaml
name: Currency book of a Baltic bank, after Suhobokov (2007)
version: "1.0"
description: |
  The rates are the European Central Bank's, for the 34 currencies that it quoted throughout the
  year to 2007-03-30. The book is illustrative: Parex Bank's 44 positions were never published.
  Its longs add up to EUR 8,769,500, the open position that the paper's 8% charge implies.

  Suhobokov, "Application of Monte Carlo simulation methods in risk management", printed a one-day
  VaR of 100,778 at 95% and 145,650 at 99%, and 447,430 over ten days at 99%. Ours are lower, as
  the book differs and its shorts offset its longs. The ratios between the figures agree.

  The paper puts its VaR to three uses: capital, limits and RAROC. The limits and the incomes here
  are illustrative too. The 34 currencies have only 449 days in common, too few for the backtest
  that sets Basel's plus factor, so the capital leaves that out and warns.

  The paper set the ten-day VaR alone against the standardised charge, and found 447,430 against
  701,560: a saving of 36%. Times Basel's multiplier of 3, its VaR would be 91% above the charge.

methods:
  - {type: monte_carlo, paths: 100000}
  - historical
  - delta_normal
confidence: [0.95, 0.99]
horizons: [1, 10]

reports:
  - var
  - {type: histogram, bins: 20}
  - positions
  - {type: contributions, by: position, horizon: 1, confidence: 0.99, top: 10}
  # The capital takes a VaR on each of 120 days, which delta_normal gives at once.
  - {type: capital, method: delta_normal}
  - type: limits
    limits:
      - {name: Bank, measure: var, horizon: 1, confidence: 0.99, limit: 75000}
      - {name: Bank tail, measure: es, horizon: 10, confidence: 0.99, limit: 250000}
      - {name: Treasury, book: Treasury, horizon: 1, confidence: 0.99, limit: 40000}
  - type: raroc
    income: {Treasury: 130000, Baltics and CIS: 45000, Central Europe: 6000, Other markets: 8000}

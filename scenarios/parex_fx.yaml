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

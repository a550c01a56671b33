format: 2
name: My first currency book
description: |
  The smallest useful scenario; copy it and put in your own positions. These are illustrative, and
  the rates are the European Central Bank's. It follows no paper. By default you get the one-day
  99% VaR by Monte Carlo, from the last 250 days of the history.
currency: EUR

factors:
  - {type: fx, quote: indirect, history: data/eurofxref-hist.zip}
positions:
  - {type: cash, currency: USD, amount: 1000000}
  - {type: cash, currency: GBP, amount: -250000}

format: 2
name: Trades and hedges
description: >
  A treasury's open currency positions in two books, with three trades that it is weighing and the
  hedge that would save the most. The positions, trades and limits are synthetic. The exchange
  rates are the ECB's reference rates.
currency: EUR
as_of: 2024-12-31
factors:
  - {type: fx, quote: indirect, history: data/eurofxref-hist.zip}
positions:
  - {currency: USD, amount: 12000000, book: majors}
  - {currency: GBP, amount: -4000000, book: majors}
  - {currency: JPY, amount: 900000000, book: majors}
  - {currency: SEK, amount: 30000000, book: nordics}
methods: historical
reports:
  - var
  - type: limits
    limits:
      - {name: majors, book: majors, limit: 140000}
      - {name: firm, measure: es, limit: 170000}
  - type: what_if
    trades:
      buy dollars: {currency: USD, amount: 8000000, book: majors}
      sell yen: {currency: JPY, amount: -500000000, book: majors}
      switch to kroner:
        - {currency: SEK, amount: -30000000, book: nordics}
        - {currency: NOK, amount: 30000000, book: nordics}
  - type: hedges
    candidates:
      - {id: USD 1m, currency: USD, amount: 1000000}
      - {id: JPY 100m, currency: JPY, amount: 100000000}
      - {id: CHF 1m, currency: CHF, amount: 1000000}

format: 2
name: An equity fund, from its holdings export
version: "1.0"
description: |
  A holdings file as funds publish it, with titles, a total and a footer. One share is priced in
  euros, and one was listed only four months ago. Each value is reconciled with the export's own.
  The fund and its prices are synthetic.
currency: USD
as_of: 2024-06-28

factors:
  - type: price
    history: data/synthetic_fund_prices.csv
    names: [ALDR, BRCH, CEDR, DOUG, FERN]
    proxy: {FERN: INDEX}
  - {type: price, history: data/synthetic_fund_prices.csv, names: [EICH], currency: EUR}
  - {type: fx, history: data/synthetic_fund_prices.csv, quote: pairs}

positions:
  path: data/synthetic_fund_holdings.csv
  columns: {factor: Ticker, quantity: Shares, booked_value: Market Value, currency: Market Currency}
  labels: [Name, Sector, Weight (%)]
tolerance: 0.01

methods: [monte_carlo, historical]
reports:
  - var
  - {type: contributions, by: Sector}

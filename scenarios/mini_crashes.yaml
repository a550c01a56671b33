format: 2
name: Mini-crashes in a basket of currencies, after Di Pierro and Nandy
version: "1.0"
description: |
  The method of Di Pierro and Nandy, "Monte Carlo risk management": a mini-crash is a day on which
  every holding falls, and the losses of those days alone are modelled as events. EUR 100,000 is
  held in each of eight currencies, at the European Central Bank's euro rates since 1999.

  The paper held USD 100,000 in each of eight US stocks. It found 159 mini-crashes in 14 years, ten
  times as many as independent stocks would give, and printed a one-year 99.9% VaR of 360,000. Its
  prices cannot be shipped, and currencies move less than stocks but more in step, so every figure
  here differs. As there, gains on other days are left out: this is not the basket's market VaR.
currency: EUR
as_of: 2024-12-31

losses:
  - name: mini-crashes
    type: compound_poisson
    events:
      type: joint_falls
      history: data/eurofxref-hist.zip
      quote: indirect
      names: [USD, JPY, GBP, CHF, SEK, NOK, CAD, AUD]
      capital: 100000
    severity: {type: fitted, family: lognormal_pareto, method: cdf}

methods: [monte_carlo, fft]
reports: [var, fit]

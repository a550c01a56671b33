# The market, model and book that the Parex scenarios share. It is not complete on its own.
format: 2
currency: EUR
as_of: 2007-03-30
window: 250

factors:
  - {type: fx, quote: indirect, history: ../data/eurofxref-hist.zip}
positions: ../data/parex_positions.csv

covariance: sample
decomposition: cholesky
process: gbm
seed: 2007

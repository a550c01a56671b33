"""A model on earlier days, and the tests of its forecasts."""

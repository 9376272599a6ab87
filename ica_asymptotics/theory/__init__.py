"""The normal limit of an estimator, from the moments of its sources."""

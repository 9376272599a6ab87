"""Fitting: whitening, the estimators, the MD index, standard errors and data files."""

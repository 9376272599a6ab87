"""Variances, covariances, relative efficiencies and bounds."""

"""The fit of one sample, with its standard errors."""

"""The estimators: one file for each, or for each family of them."""

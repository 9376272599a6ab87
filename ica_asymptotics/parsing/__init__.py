"""From a user's text to formulas, specs and equations, against a whitelist."""

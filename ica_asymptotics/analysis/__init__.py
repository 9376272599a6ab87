"""Facts about a formula, found from the formula: signs, limits, poles and tails."""

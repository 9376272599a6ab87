"""E[h(z)] for a standardised source: in closed form, to N digits, and in hardware floats."""

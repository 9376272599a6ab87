"""Sources, nonlinearities and methods, and the one parser for their specs and formulas."""

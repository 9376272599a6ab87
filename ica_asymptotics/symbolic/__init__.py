"""Expectations under independence, linearisation, influence functions, and claims."""

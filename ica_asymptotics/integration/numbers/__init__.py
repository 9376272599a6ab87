"""Kinds of number: floats, pairs of floats, many digits, balls and closed forms."""

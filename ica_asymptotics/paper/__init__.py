"""The paper: its printed tables, its claims, and their reproduction."""

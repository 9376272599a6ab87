"""The distributions of the independent components."""

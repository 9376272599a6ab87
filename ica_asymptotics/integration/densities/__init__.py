"""What is known of a density before it is integrated: its features, tails and shapes."""

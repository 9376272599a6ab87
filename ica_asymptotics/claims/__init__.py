"""The claim checker: what a claim means, its proof, and the search for a witness."""

"""Step 2 of the vote: propose candidate readings, score paths through them, estimate the noise."""

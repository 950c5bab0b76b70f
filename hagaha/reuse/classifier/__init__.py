"""Step 3 of the vote: features of each candidate, the trees that score them, and the decision."""

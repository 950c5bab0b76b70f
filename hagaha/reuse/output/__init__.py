"""Step 4 of the vote: tokens with their alternatives, citations and scribal variants."""

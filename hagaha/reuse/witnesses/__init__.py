"""Step 1 of the vote: retrieve parallel passages and align them with the manuscript."""

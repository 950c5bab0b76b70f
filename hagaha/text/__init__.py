"""Hebrew folding and tokens."""

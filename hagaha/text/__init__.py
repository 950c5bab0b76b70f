"""Hebrew text: normalisation for matching, tokens, letter confusions and language identification."""

"""The reference corpus: reading it, and the index that is built from it."""

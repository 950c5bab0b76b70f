"""Finding a manuscript's passages in the corpus, and voting on its words."""

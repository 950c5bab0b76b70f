"""Language identification for the languages that are written in Hebrew letters."""

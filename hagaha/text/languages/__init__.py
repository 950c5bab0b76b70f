"""Telling apart the languages that are written in Hebrew letters."""

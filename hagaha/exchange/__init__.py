"""Fetching pages from eScriptorium and IIIF servers, and pushing corrections to eScriptorium."""

"""Pulling a document from eScriptorium and pushing a layer to it; start at `document.py`."""

"""Identifying a torn, noisy fragment in the corpus; start at `search.py`."""

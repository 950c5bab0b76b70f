"""Searching the stored lines. Start at `find.py`."""

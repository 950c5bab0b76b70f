"""Corrects machine transcriptions of Hebrew manuscripts."""

__version__ = "0.1.0"

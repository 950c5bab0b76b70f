"""The links between a manuscript and other texts, and what they tell; start at `build.py`."""

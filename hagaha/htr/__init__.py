"""Segmentation, recognition and training. Importing this package loads neither torch nor kraken."""

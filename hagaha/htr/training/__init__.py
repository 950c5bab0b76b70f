"""Training recognisers and segmenters."""

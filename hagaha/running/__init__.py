"""Running the stages over a manuscript: in blocks, here or on a cluster, and again after a stop."""

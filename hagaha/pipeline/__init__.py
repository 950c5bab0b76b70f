"""Correcting, recognising and identifying pages: the models, the stages and where they run."""

"""Text lines rendered from fonts so that they look like lines cut from a page."""

"""The routes. Each commits before it answers, so that what is acknowledged is on disk."""

"""The service: a store, an HTTP API, jobs and the review pages. Start at `app.py`."""

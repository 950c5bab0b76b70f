"""The API's request and response models. docs/api.md lists the routes."""

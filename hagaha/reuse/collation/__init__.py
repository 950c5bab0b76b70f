"""A manuscript word by word against a chosen base text, and against other manuscripts."""

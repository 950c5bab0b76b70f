"""The tables. Paths are relative to the data folder. A change here needs a migration.

The full-text index, which differs between the engines, is in `search/store.py`.
"""

# A foreign key is resolved by name, so every table must be declared before any is used.
from hagaha.service.tables import accounts, material, review  # noqa: F401

"""Printing the results of a script or a benchmark."""

from typing import Any

import pandas as pd


def show(rows: dict[Any, dict[str, Any]]) -> None:
    print(pd.DataFrame.from_dict(rows, orient="index").to_string(), end="\n\n", flush=True)

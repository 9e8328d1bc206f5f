"""Reads a run's draws under the names that summary.csv gives them."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from lowbid._frames import Frame, read_table
from lowbid._program import LowbidError


def read_draws(folder: Path) -> Frame:
    """Returns a row for each draw. It is empty for a model that is bootstrapped."""
    files = sorted(folder.glob("draws/chain-*.csv"), key=lambda path: int(path.stem.partition("-")[2]))
    if not files:
        return pd.DataFrame(columns=["chain", "draw"])
    if not (folder / "draw_names.csv").exists():
        raise LowbidError(f"{folder} was written before draws were labelled; resume() writes its files again")
    labels = read_table(folder / "draw_names.csv")
    chains = []
    for number, path in enumerate(files, 1):
        chain = pd.read_csv(path, comment="#", float_precision="round_trip", dtype=float)
        chain = chain.rename(columns=dict(zip(labels["column"], labels["name"])))
        places = pd.DataFrame({"chain": number, "draw": range(1, len(chain) + 1)})
        chains.append(pd.concat([places, chain], axis=1))
    return pd.concat(chains, ignore_index=True)


def as_dataset(draws: Frame) -> Any:
    """Returns an xarray data set, in which `cost_mean[small]` is `cost_mean` at the label `small`."""
    import xarray

    arrays: dict[str, dict[tuple[str, ...], str]] = {}
    for column in draws.columns.drop(["chain", "draw", "lp__"], errors="ignore"):
        indexed = re.fullmatch(r"([^\[]+)\[(.*)\]", column, re.DOTALL)
        stem, labels = (indexed[1], tuple(indexed[2].split(","))) if indexed else (column, ())
        arrays.setdefault(stem, {})[labels] = column
    chains = draws["chain"].nunique()
    length = len(draws) // max(chains, 1)
    variables = {}
    for stem, columns in arrays.items():
        if len({len(labels) for labels in columns}) > 1:  # a comma was part of a label
            columns = {(",".join(labels),): column for labels, column in columns.items()}
        axes = [list(dict.fromkeys(axis)) for axis in zip(*columns)]
        cells = list(pd.MultiIndex.from_product(axes)) if axes else [()]
        values = draws.reindex(columns=[columns.get(cell, "") for cell in cells]).to_numpy(dtype=float)
        coordinates: dict[str, Any] = {"chain": range(chains), "draw": range(length)}
        coordinates.update({f"{stem}_dim_{k}": axis for k, axis in enumerate(axes)})
        shape = [len(axis) for axis in coordinates.values()]
        variables[stem] = xarray.DataArray(values.reshape(shape), coordinates, list(coordinates))
    return xarray.Dataset(variables, attrs={"inference_library": "lowbid"})

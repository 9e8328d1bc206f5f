"""Writes data frames as files that lowbid reads, and reads its tables back."""

import hashlib
import json
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import IO, Any, TypeAlias

import pandas as pd

Frame: TypeAlias = pd.DataFrame
Location: TypeAlias = str | os.PathLike[str]
Data: TypeAlias = Frame | Location | Sequence[Frame | Location]

# Columns that hold names, however much those look like numbers.
NAMES = frozenset({"auction", "bidder", "type", "name", "column", "specification", "policy", "quantity", "file"})
NUMBER = re.compile(r"-?((0|[1-9]\d*)(\.\d+)?([eE][-+]?\d+)?|Inf)")
# lowbid puts an apostrophe before text that a spreadsheet would run.
GUARD = re.compile(r"^'(?=\s*[-=+@]|[\t\r])")


def _number_text(value: float) -> str:
    """Keeps every bit. Three decimals get a fourth, since in some countries 1.234 is a whole number."""
    if value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    text = repr(value)
    return text + "0" if re.search(r"\.\d{3}$", text) else text


def _kind(column: Any) -> dict[str, Any]:
    if isinstance(column.dtype, pd.CategoricalDtype):
        categories = pd.Series(column.cat.categories)
        return {"dtype": "category", "ordered": bool(column.cat.ordered), "of": _kind(categories),
                "categories": list(_as_text(categories))}
    return {"dtype": "date" if pd.api.types.infer_dtype(column) == "date" else str(column.dtype)}


def _as_text(column: Any) -> Any:
    def cell(value: Any) -> str:
        if isinstance(value, float):
            return _number_text(float(value))
        if isinstance(value, pd.Timestamp):  # lowbid reads a date and a time of day, with no zone
            return str(value.tz_localize(None)).removesuffix(" 00:00:00")
        return str(value)

    return column.astype(object).map(cell, na_action="ignore").fillna("")


def _write(frame: Frame, folder: Path) -> Path:
    """Writes a frame under a name that its content gives, and beside it the types of its columns."""
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    columns = [(str(name), column) for name, column in frame.items()]
    text = pd.concat([_as_text(column).rename(name) for name, column in columns], axis=1)
    content = text.to_csv(index=False, lineterminator="\n").encode("utf-8")
    path = folder / f"frame-{hashlib.sha256(content).hexdigest()[:12]}.csv"
    folder.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    path.with_suffix(".pandas").write_text(json.dumps({name: _kind(column) for name, column in columns}), "utf-8")
    return path


def data_paths(data: Data, folder: Path) -> list[str]:
    """Returns the paths of some data, after writing the frames among them to a folder."""
    parts = [data] if isinstance(data, (pd.DataFrame, str, os.PathLike)) else data
    return [os.path.abspath(_write(part, folder) if isinstance(part, pd.DataFrame) else part) for part in parts]


def column_kinds(paths: Sequence[Location]) -> dict[str, Any]:
    """Returns the types that the columns had in those of the files that were frames."""
    kinds: dict[str, Any] = {}
    for path in map(Path, paths):
        if path.name.startswith("frame-") and path.with_suffix(".pandas").exists():
            kinds.update(json.loads(path.with_suffix(".pandas").read_text("utf-8")))
    return kinds


def _restore(text: Any, kind: Mapping[str, Any]) -> Any:
    dtype = kind["dtype"]
    if dtype == "category":
        categories = _restore(pd.Series(kind["categories"], dtype=object), kind["of"])
        values = _restore(text, kind["of"])
        extra = [value for value in values.dropna().unique() if value not in set(categories)]
        return pd.Series(pd.Categorical(values, [*categories, *extra], kind["ordered"]), index=text.index)
    if dtype == "date" or dtype.startswith("datetime64"):
        times = pd.to_datetime(text.map(pd.Timestamp, na_action="ignore"))
        zone = dtype.partition(", ")[2].removesuffix("]")
        return times.dt.date if dtype == "date" else times.dt.tz_localize(zone or None, ambiguous="NaT")
    if dtype.lower().startswith("bool"):
        values = text.str.lower().map({"true": True, "false": False})
        return values.astype("boolean" if values.isna().any() else dtype)
    if dtype.lower().startswith(("int", "uint")):
        whole = [None if pd.isna(cell) else int(cell) for cell in text]
        return pd.Series(whole, index=text.index, dtype="Int64" if None in whole else dtype)
    if dtype.lower().startswith("float"):
        return text.map(float, na_action="ignore").astype(dtype)
    return text


def _convert(name: str, text: Any, kind: Mapping[str, Any] | None) -> Any:
    if kind is not None:
        try:
            return _restore(text, kind)
        except (ValueError, TypeError):  # lowbid has labels of its own there, as for types that it guessed
            return text
    known = text.dropna().unique()
    if name in NAMES:
        return text
    if len(known) > 0 and set(known) <= {"true", "false"}:
        return _restore(text, {"dtype": "bool"})
    if all(NUMBER.fullmatch(cell) for cell in known):
        return _restore(text, {"dtype": "float64"})
    return text


def read_table(source: Location | IO[str], kinds: Mapping[str, Any] | None = None) -> Frame:
    """Reads a CSV file of lowbid's. Only an empty cell is missing, and numbers keep all their bits."""
    table = pd.read_csv(source, dtype=object, keep_default_na=False, na_values=[""], encoding="utf-8")
    table = table.rename(columns=lambda name: GUARD.sub("", name))
    return pd.DataFrame({
        name: _convert(name, column.map(lambda cell: GUARD.sub("", cell), na_action="ignore").astype(object),
                       (kinds or {}).get(name))
        for name, column in table.items()
    })

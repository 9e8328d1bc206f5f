"""The commands that need no run."""

import io
import os
import shutil
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

from lowbid._frames import Data, Frame, Location, data_paths, read_table
from lowbid._program import UsageError, call, call_json
from lowbid._run import INPUT, Run, described


def _new_folder(out: Location | None) -> Path:
    return Path(os.path.abspath(out) if out is not None else tempfile.mkdtemp(prefix="lowbid-"))


def _begin(command: list[str], operands: list[str], folder: Path, flags: dict[str, Any]) -> Run:
    return Run(folder, call_json(command, operands, {**flags, "out": folder}).get("job"))


def fit(model: Location, data: Data = (), out: Location | None = None, **flags: Any) -> Run:
    """Fits a model, or a study file, to data frames or files. `out` is a new folder, by default a temporary one."""
    folder = _new_folder(out)
    existed = folder.exists()
    if existed and (not folder.is_dir() or (folder / "study.toml").exists() or (folder / INPUT).exists()):
        raise UsageError(f"{folder} is in use; open it with lowbid.open, or choose another `out`", 2)
    try:
        name, paths = os.fspath(model), data_paths(data, folder / INPUT)
        if name.lower().endswith(".toml") or name.startswith("-"):
            return _begin(["fit"], [name, *paths], folder, flags)
        return _begin(["fit", name], paths, folder, flags)
    finally:
        if not (folder / "study.toml").exists():  # no run began, so its frames go
            shutil.rmtree(folder / INPUT, ignore_errors=True)
            if not existed and folder.exists() and not any(folder.iterdir()):
                folder.rmdir()


def open_run(path: Location) -> Run:
    """Opens a stored run."""
    call(["summary"], [os.path.abspath(path)], {})
    return Run(path)


def demo(model: str | None = None, out: Location | None = None, **flags: Any) -> Run:
    """Simulates bids, fits them and tries a policy."""
    return _begin(["demo"], [model] if model else [], _new_folder(out), flags)


def calibrate(spec: Location, out: Location | None = None, **flags: Any) -> Run:
    """Simulates and fits many data sets, to see whether the intervals hold."""
    return _begin(["calibrate"], [os.fspath(spec)], _new_folder(out), flags)


def fetch(job: str, out: Location | None = None, **flags: Any) -> Run:
    """Makes a run's folder anew from its job on a cluster."""
    return _begin(["fetch"], [job], _new_folder(out), flags)


def inspect(data: Data, **flags: Any) -> dict[str, Any]:
    """Says how data are read, what would be dropped, and what looks wrong."""
    with tempfile.TemporaryDirectory() as scratch:
        return dict(call_json(["inspect"], data_paths(data, Path(scratch)), flags))


def compare(*runs: Run | Location, **flags: Any) -> Frame:
    """Ranks fits by how well they predict, or with `estimates=True` lists their headlines."""
    result = call_json(["compare"], [os.fspath(run.path if isinstance(run, Run) else run) for run in runs], flags)
    return described(pd.DataFrame(result.pop("runs" if "runs" in result else "estimates")), result)


def solve(spec: Location, **flags: Any) -> dict[str, Any]:
    """Computes the equilibrium of a spec file."""
    return dict(call_json(["solve"], [os.fspath(spec)], flags))


def simulate(spec: Location, **flags: Any) -> Frame:
    """Simulates auctions from a spec file."""
    printed = call(["simulate"], [os.fspath(spec)], flags)
    return read_table(flags.get("out") or io.StringIO(printed))


def status(*jobs: str, **flags: Any) -> dict[str, Any]:
    """Returns a cluster's jobs and workers."""
    return dict(call_json(["status"], jobs, flags))


def cancel(*jobs: str, **flags: Any) -> None:
    """Stops jobs at a checkpoint."""
    call(["cancel"], jobs, flags)


def remove(*jobs: str, **flags: Any) -> None:
    """Deletes jobs from a cluster, with their results."""
    call(["remove"], jobs, flags)

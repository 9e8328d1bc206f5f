"""A run folder, and the commands that work on one."""

import html
import os
import tempfile
import tomllib
from pathlib import Path
from typing import Any

import pandas as pd

from lowbid._draws import as_dataset, read_draws
from lowbid._frames import Data, Frame, Location, column_kinds, data_paths, read_table
from lowbid._program import call_json

# The folder of a run that keeps the frames it was given.
INPUT = "input"


def described(table: Frame, result: dict[str, Any]) -> Frame:
    """Puts a command's findings, warnings and other results in a table's `attrs`."""
    table.attrs.update({key: value for key, value in result.items() if key != "rows"})
    return table


class Run:
    """A fit and all that was built on it. Its tables are read from the folder whenever they are asked for."""

    def __init__(self, path: Location, job: str | None = None) -> None:
        self.path = Path(os.path.abspath(path))
        self.job = job
        """The id on the cluster, if the run was detached."""

    def _call(self, command: str, *operands: str, **flags: Any) -> dict[str, Any]:
        result: dict[str, Any] = call_json([command], [str(self.path), *operands], flags)
        self.job = result.get("job", self.job)
        return result

    @property
    def info(self) -> dict[str, Any]:
        """What `lowbid summary --json` prints: the status, the diagnostics, the findings and the warnings."""
        info: dict[str, Any] = call_json(["summary"], [str(self.path)], {}, warn=False)
        return info

    @property
    def findings(self) -> list[str]:
        return list(self.info["findings"])

    @property
    def warnings(self) -> list[str]:
        return list(self.info["warnings"])

    @property
    def study(self) -> dict[str, Any]:
        """Every setting."""
        return tomllib.loads((self.path / "study.toml").read_text("utf-8"))

    def table(self, name: str) -> Frame:
        """Reads any CSV file of the run, such as "dropped" or "counterfactuals/reserve-auctions"."""
        study = self.study
        kinds = self._kinds([self.path / path for path in study["data"]])
        if name != "costs":
            kinds = {key: kinds[key] for key in ("auction", "bidder") if key in kinds}
        return read_table(self.path / f"{name}.csv", kinds)

    def _kinds(self, paths: list[Any]) -> dict[str, Any]:
        """The types of the frames' columns, under the names that lowbid's tables give them."""
        kinds, study = column_kinds(paths), self.study
        found = {f"source_{name}": kind for name, kind in kinds.items()}
        own = ("auction", "bidder", "type", "bid", "cost", "value", "markup", "winner", "estimate")
        found.update({name: kind for name, kind in kinds.items() if name not in own})
        found.update({role: kinds[study[role]] for role in own[:3] if study.get(role) in kinds})
        return found

    @property
    def summary(self) -> Frame:
        """A row for each estimated quantity. While the fit runs, they are of the draws so far."""
        if (self.path / "summary.csv").exists():
            return read_table(self.path / "summary.csv")
        return pd.DataFrame(self.info["estimates"])

    @property
    def costs(self) -> Frame:
        """A row for each bid, with its cost and markup in money."""
        return self.table("costs")

    @property
    def draws(self) -> Frame:
        """A row for each posterior draw, with the columns `chain`, `draw`, `lp__` and the names in `summary`."""
        return read_draws(self.path)

    @property
    def posterior(self) -> Any:
        """The draws as an xarray data set, which ArviZ takes."""
        return as_dataset(self.draws)

    def counterfactual(self, policy: str, data: Data | None = None, **flags: Any) -> Frame:
        """Evaluates a policy, and returns a row for each setting. The frame is empty if it was detached."""
        paths = None if data is None else data_paths(data, self.path / INPUT)
        result = self._call("counterfactual", policy, data=paths, **flags)
        return described(read_table(result["file"]) if "file" in result else pd.DataFrame(), result)

    def predict(self, data: Data, **flags: Any) -> Frame:
        """Returns each letting's lowest bid, with intervals."""
        with tempfile.TemporaryDirectory() as scratch:
            paths, out = data_paths(data, Path(scratch)), flags.pop("out", Path(scratch) / "forecast.csv")
            result = self._call("predict", *paths, out=out, **flags)
            kinds = {key: kind for key, kind in self._kinds(paths).items() if key == "auction"}
            return described(read_table(out, kinds), result)

    def sensitivity(self, **flags: Any) -> Frame:
        """Refits under other specifications, and returns sensitivity.csv. The frame is empty if it was detached."""
        result = self._call("sensitivity", **flags)
        return described(read_table(result["file"]) if "file" in result else pd.DataFrame(), result)

    def totals(self, by: str) -> Frame:
        """Returns spending and markups in money, by a column of the data."""
        result = self._call("summary", by=by)
        return described(pd.DataFrame(result.pop("groups")), result)

    def report(self, **flags: Any) -> Path:
        """Writes the report, or with `brief=True` the brief, and returns its path."""
        return Path(self._call("report", **flags)["report"])

    def resume(self, **flags: Any) -> "Run":
        """Continues an interrupted run, or extends a finished one."""
        self._call("resume", **flags)
        return self

    def fetch(self, **flags: Any) -> "Run":
        """Collects a detached run's results, or raises UnfinishedError."""
        self._call("fetch", **flags)
        return self

    def _headline(self, info: dict[str, Any]) -> str:
        status = "not converged" if info["status"] == "done" and not info["converged"] else info["status"]
        return f"{info['model']} fit of {info['data']} ({status}), in {self.path}"

    def __repr__(self) -> str:
        info = self.info
        return "\n".join([self._headline(info), *info["findings"], *(f"Warning: {text}" for text in info["warnings"])])

    def _repr_html_(self) -> str:
        info = self.info
        lines = [f"<li><em>Warning:</em> {html.escape(text)}</li>" for text in info["warnings"]]
        lines += [f"<li>{html.escape(text)}</li>" for text in info["findings"]]
        return f"<p><strong>{html.escape(self._headline(info))}</strong></p><ul>{''.join(lines)}</ul>"

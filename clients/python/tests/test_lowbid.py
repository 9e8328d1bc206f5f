"""Tests the installed package against the command line. `make test-python` installs it first."""

import os
import signal
import socket
import subprocess
import sys
import time
import warnings
from pathlib import Path

import pandas as pd
import pytest

import lowbid

SPECS = Path(__file__).parents[3] / "examples" / "specs"
QUICK = dict(outliers=0, terms=2, chains=2, warmup=30, draws=20, quiet=True)
pytestmark = pytest.mark.filterwarnings("ignore::lowbid.LowbidWarning")


def command(*arguments, cwd):
    subprocess.run([Path(sys.executable).with_name("lowbid"), *arguments], cwd=cwd, check=True, capture_output=True)


@pytest.fixture(scope="module")
def bids():
    frame = lowbid.simulate(SPECS / "first-price.toml", auctions=24)[["auction", "bidder", "type", "bid", "reserve"]]
    # Type 2 comes first in the file, and has the most bids.
    return frame.assign(type=frame["type"].map({name: 2 - k for k, name in enumerate(frame["type"].unique())}))


@pytest.fixture(scope="module")
def run(bids, tmp_path_factory):
    with pytest.warns(lowbid.LowbidWarning, match="not converged"):
        return lowbid.fit("first-price", bids, out=tmp_path_factory.mktemp("runs") / "a b;$(c)", **QUICK)


def test_results_are_the_command_lines(bids, run, tmp_path):
    bids.to_csv(tmp_path / "bids.csv", index=False)
    command("fit", "first-price", "bids.csv", "--outliers=0", "--terms=2", "--chains=2", "--warmup=30", "--draws=20",
            "--out=run", cwd=tmp_path)
    command("counterfactual", "run", "reserve", "--grid=0.8,0.9", "--draws=4", cwd=tmp_path)
    policy = run.counterfactual("reserve", grid=[0.8, 0.9], draws=4, quiet=True)
    for table, name in [(run.summary, "summary"), (run.costs, "costs"), (policy, "counterfactuals/reserve")]:
        expected = pd.read_csv(tmp_path / "run" / f"{name}.csv", float_precision="round_trip").select_dtypes(float)
        pd.testing.assert_frame_equal(table[expected.columns], expected, check_exact=True, check_dtype=False)
    assert list(policy["status_quo"]) == [True, False, False]
    assert set(run.warnings) <= set(policy.attrs["warnings"])
    assert lowbid.open(tmp_path / "run").draws.equals(run.draws)


def test_draws_have_their_own_labels(run):
    means = run.summary.set_index("name")["mean"]
    assert run.draws[means.index].mean().to_numpy() == pytest.approx(means.to_numpy(), rel=1e-9, abs=1e-12)
    posterior = run.posterior
    assert posterior["cost_mean"].dims == ("chain", "draw", "cost_mean_dim_0")
    for label in "12":
        draws = posterior["cost_mean"].sel(cost_mean_dim_0=label)
        assert float(draws.mean()) == pytest.approx(means[f"cost_mean[{label}]"])


def test_ids_dates_categories_and_missing_values_come_back(bids, tmp_path):
    number = bids["auction"].astype(int)
    names = ["007", "1e3", "=1+2", "-4", 'a "b", c', "Åsa & 株式会社", "$(touch x)"]
    frame = pd.DataFrame({
        "auction": number.map(lambda n: names[n] if n < len(names) else f"{n:05}"),
        "bidder": 2**53 + bids.groupby("auction").cumcount(),
        "bid": bids["bid"], "reserve": bids["reserve"],
        "let": pd.Timestamp("2020-01-30") + pd.to_timedelta(number, "D"),
        "district": pd.Categorical(number.map(lambda n: [None, "north", "01"][n % 3]), ["north", "01", "unused"], True),
        "lanes": pd.array(number.where(number % 2 == 0), dtype="Int64"),
        "length": (1.234 + number).round(3),
    })
    costs = lowbid.fit("nonparametric", frame, out=tmp_path / "run", bootstrap=0, type="none", quiet=True).costs
    columns = ["auction", "bidder", "bid", "let", "district", "lanes", "length"]
    came, went = (table[columns].sort_values(columns[:2], ignore_index=True) for table in (costs, frame))
    pd.testing.assert_frame_equal(came, went, check_exact=True)


def test_the_other_commands(bids, run):
    assert lowbid.inspect(bids)["kept"]["auctions"] == 24
    assert list(lowbid.compare(run)["elpd_diff"]) == [0]
    assert run.totals("bidders")["auctions"].sum() == 24
    forecast = run.predict(pd.DataFrame({"auction": ["01"], "reserve": [1000.0]}), quiet=True)
    assert list(forecast["auction"]) == ["01"] and 0 < forecast["low_bid_q10"][0] < forecast["low_bid_q90"][0] <= 1000
    assert "auctions" in run.report(brief=True, title="<b>").read_text("utf-8")
    assert "Warning" in repr(run) and run.findings[0][:20] in run._repr_html_().replace("&#x27;", "'")
    small = lowbid.fit("nonparametric", bids, bootstrap=0, type="none", quiet=True)
    ranges = small.sensitivity(vary={"bandwidth-factor": [0.8, 1.2]}, quiet=True)
    assert {"base", "bandwidth-factor-0.8", "range"} <= set(ranges["specification"])


def test_errors_have_lowbids_message_and_lose_nothing(bids, run, tmp_path):
    with pytest.raises(lowbid.UsageError, match="did you mean --chains"):
        lowbid.fit("first-price", bids, out=tmp_path / "never", chans=2)
    assert not (tmp_path / "never").exists()
    with pytest.raises(lowbid.UsageError, match="in use"):
        lowbid.fit("first-price", bids.head(9), out=run.path)
    assert len(list(run.path.glob("input/*.csv"))) == 1
    with pytest.raises(lowbid.UsageError, match="no policy"):
        run.counterfactual("--help")


def test_ctrl_c_stops_at_a_checkpoint(bids, tmp_path):
    bids.to_csv(tmp_path / "bids.csv", index=False)
    script = "import lowbid; lowbid.fit('first-price', 'bids.csv', out='run', terms=2, warmup=30, draws=100000)"
    with subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path, stderr=subprocess.PIPE, text=True) as python:
        next(line for line in python.stderr if line.startswith("posterior:"))
        children = Path(f"/proc/{python.pid}/task/{python.pid}/children")
        programs = children.read_text().split() if children.exists() else []
        python.send_signal(signal.SIGINT)
        rest = python.stderr.read()
    assert "stopped at a checkpoint" in rest and "KeyboardInterrupt" in rest
    assert not any(os.path.exists(f"/proc/{program}") for program in programs)
    with warnings.catch_warnings(record=True):
        stopped = lowbid.open(tmp_path / "run")
    assert stopped.info["status"] == "unfinished"
    with pytest.raises(lowbid.UnfinishedError, match="checkpoint"):  # the folder's lock is free
        stopped.resume(max_time="1ns")


def test_a_detached_run(bids, run, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"
    roles = [["coordinator", "--data-dir", tmp_path / "c", "--listen", address], ["worker", "--coordinator", address]]
    cluster = [subprocess.Popen([lowbid.program(), *role], stderr=subprocess.DEVNULL) for role in roles]

    def soon(attempt, error):
        for _ in range(600):
            try:
                return attempt()
            except error:
                time.sleep(0.2)
        return attempt()

    try:
        soon(lambda: lowbid.status(coordinator=address), lowbid.LowbidError)
        far = lowbid.fit("first-price", bids, out=tmp_path / "far", coordinator=address, detach=True, **QUICK)
        assert far.job in [job["id"] for job in lowbid.status(coordinator=address)["jobs"]]
        assert soon(far.fetch, lowbid.UnfinishedError).summary.equals(run.summary)
    finally:
        for process in cluster:
            process.kill()
            process.wait()

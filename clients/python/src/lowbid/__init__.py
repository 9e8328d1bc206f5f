"""Learn bidders' costs from procurement bids, and what other rules would save.

Each function runs the lowbid program and reads what it wrote. Keyword arguments are the program's flags, with
underscores for hyphens: `lowbid fit first-price --help` lists them.
"""

from lowbid._commands import calibrate, cancel, compare, demo, fetch, fit, inspect, remove, simulate, solve, status
from lowbid._commands import open_run as open
from lowbid._program import LowbidError, LowbidWarning, UnfinishedError, UsageError, program
from lowbid._run import Run

__version__ = "0.2.0"

__all__ = [
    "LowbidError", "LowbidWarning", "Run", "UnfinishedError", "UsageError", "calibrate", "cancel", "compare", "demo",
    "fetch", "fit", "inspect", "open", "program", "remove", "simulate", "solve", "status",
]

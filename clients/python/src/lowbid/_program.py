"""Finds and runs the program. No shell is involved."""

import json
import numbers
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

NOT_CONVERGED = 3


class LowbidError(Exception):
    """The program failed. `status` is its exit status."""

    def __init__(self, message: str, status: int = 1) -> None:
        super().__init__(message)
        self.status = status


class UsageError(LowbidError, ValueError):
    """A setting or an input is wrong. Nothing was overwritten."""


class UnfinishedError(LowbidError):
    """The run stopped at a checkpoint, or is still running on a cluster."""


class LowbidWarning(UserWarning):
    """A reason to doubt a result."""


def program() -> str:
    """Returns the path of the program: $LOWBID_PROGRAM, or else the one in this package."""
    bundled = Path(__file__).with_name("bin") / ("lowbid.exe" if sys.platform == "win32" else "lowbid")
    path = shutil.which(os.environ.get("LOWBID_PROGRAM") or bundled)
    if path is None:
        raise LowbidError("the lowbid program is missing; install lowbid's wheel, or set LOWBID_PROGRAM to its path")
    return str(path)


def main() -> None:
    """Is the `lowbid` command."""
    path = program()
    if sys.platform != "win32":
        os.execv(path, [path, *sys.argv[1:]])
    signal.signal(signal.SIGINT, lambda *_: None)  # the console sends it to the program too
    sys.exit(subprocess.call([path, *sys.argv[1:]]))


def _is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, (str, bytes))


def _text(value: Any) -> str:
    if _is_list(value):
        return ",".join(map(_text, value))
    if isinstance(value, os.PathLike):
        return str(os.fspath(value))
    return str(value).lower() if type(value).__name__.startswith("bool") else str(value)


def flag_arguments(flags: Mapping[str, Any]) -> list[str]:
    """A list repeats its flag, unless it is of numbers, which commas join. A dictionary gives NAME=VALUE pairs."""
    arguments = []
    for name, value in flags.items():
        if value is None:
            continue
        items = list(value) if _is_list(value) else [value]
        if isinstance(value, Mapping):
            items = [f"{key}={_text(item)}" for key, item in value.items()]
        elif items and all(isinstance(item, numbers.Real) for item in items):
            items = [items]
        arguments += [f"--{name.replace('_', '-')}={_text(item)}" for item in items]
    return arguments


def _start(arguments: Sequence[str], stdout: Any) -> "subprocess.Popen[str]":
    # In a group of its own, the program gets Ctrl-C once, from here. A second would end it with no checkpoint.
    return subprocess.Popen(
        [program(), *arguments], stdin=subprocess.DEVNULL, stdout=stdout, stderr=subprocess.PIPE,
        encoding="utf-8", errors="replace", start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


def _stop(process: "subprocess.Popen[str]") -> None:
    """Waits for a checkpoint. Another interruption ends the program at once."""
    try:
        process.send_signal(getattr(signal, "CTRL_BREAK_EVENT", signal.SIGINT))
        last = process.communicate()[1].strip().splitlines()[-1:]
        print(*last, file=sys.stderr)
    finally:
        process.kill()
        process.wait()


def call(command: Sequence[str], operands: Sequence[str], flags: Mapping[str, Any], warn: bool = True) -> str:
    """Runs a command, shows its progress, raises its warnings and errors, and returns what it printed."""
    doubts: list[str] = []
    notes: list[str] = []
    failure = ""
    with tempfile.TemporaryFile() as stdout:
        with _start([*command, *flag_arguments(flags), "--", *operands], stdout) as process:
            try:
                for line in process.stderr or ():
                    kind, _, message = line.rstrip("\r\n").partition(": ")
                    if kind == "warning":
                        doubts.append(message)
                    elif kind == "lowbid":
                        failure = message
                    else:
                        notes = [*notes[-20:], line]
                        if not flags.get("quiet"):
                            print(line, end="", file=sys.stderr, flush=True)
                process.wait()
            except BaseException:
                _stop(process)
                raise
        stdout.seek(0)
        printed = stdout.read().decode("utf-8")
    if process.returncode == NOT_CONVERGED:
        doubts.append(failure)
    for doubt in doubts if warn else ():
        _warn(doubt)
    if process.returncode not in (0, NOT_CONVERGED):
        error = {2: UsageError, 4: UnfinishedError}.get(process.returncode, LowbidError)
        raise error(failure or f"lowbid ended with status {process.returncode}\n{''.join(notes)}", process.returncode)
    return printed


def _warn(message: str) -> None:
    """Points at the caller's own line."""
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, LowbidWarning, stacklevel=level)


def call_json(command: Sequence[str], operands: Sequence[str], flags: Mapping[str, Any], warn: bool = True) -> Any:
    """Is `call` for a command that takes --json."""
    return json.loads(call(command, operands, {**flags, "json": True}, warn))

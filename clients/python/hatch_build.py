"""Builds the program into the wheel, for $GOOS and $GOARCH or else for this machine."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

# The program links no C library, so one Linux build serves glibc and musl.
PLATFORM_TAGS = {
    "linux/amd64": "manylinux2014_x86_64.musllinux_1_1_x86_64",
    "linux/arm64": "manylinux2014_aarch64.musllinux_1_1_aarch64",
    "darwin/amd64": "macosx_12_0_x86_64",
    "darwin/arm64": "macosx_12_0_arm64",
    "windows/amd64": "win_amd64",
}


class ProgramHook(BuildHookInterface):  # type: ignore[misc]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        checkout = Path(self.root).resolve().parents[1]
        go = shutil.which(os.environ.get("GO", "go"))
        if go is None or not (checkout / "go.mod").exists():
            raise RuntimeError("building lowbid needs Go and the whole checkout; install Go, or install a wheel")
        platform = "/".join(subprocess.check_output([go, "env", "GOOS", "GOARCH"], cwd=checkout, text=True).split())
        if platform not in PLATFORM_TAGS:
            raise RuntimeError(f"there is no wheel for {platform}, only for {', '.join(PLATFORM_TAGS)}")
        self.scratch = Path(tempfile.mkdtemp())
        name = "lowbid.exe" if platform.startswith("windows") else "lowbid"
        build = [go, "build", "-trimpath", "-ldflags=-s -w", "-o", str(self.scratch / name), "./cmd/lowbid"]
        subprocess.run(build, cwd=checkout, check=True, env={**os.environ, "CGO_ENABLED": "0"})
        here = {**os.environ, "GOOS": "", "GOARCH": ""}
        notices = subprocess.check_output([go, "run", "./deploy/notices", platform], cwd=checkout, env=here)
        (self.scratch / "NOTICES.txt").write_bytes(notices)
        build_data["force_include"][str(self.scratch / name)] = f"lowbid/bin/{name}"
        build_data["force_include"][str(self.scratch / "NOTICES.txt")] = "lowbid/THIRD-PARTY-NOTICES.txt"
        build_data["tag"] = "py3-none-" + PLATFORM_TAGS[platform]
        build_data["pure_python"] = False

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        shutil.rmtree(self.scratch)

"""How many cores this process may use."""

import math
import os
from collections.abc import Iterator
from pathlib import Path


def core_count() -> int:
    """The cores that the process may run on, or fewer where a container's CPU quota allows fewer."""
    if hasattr(os, "sched_getaffinity"):
        return min([len(os.sched_getaffinity(0)), *quota_cores(Path("/"))])
    count = os.cpu_count()
    return 1 if count is None else count


def quota_cores(root: Path) -> Iterator[int]:
    """The CPU quota, in cores and rounded up, of each control group that holds this process and has one."""
    for line in _read(root / "proc/self/cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        # Version 2 names no controller, and version 1 mounts each in a folder of its own.
        if controllers and "cpu" not in controllers.split(","):
            continue
        mount = root / "sys/fs/cgroup" / ("cpu" if controllers else "")
        group = Path(path.lstrip("/"))
        for folder in (group, *group.parents):
            files = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
            words = " ".join(_read(mount / folder / name) for name in files).split()
            # With no quota, the first word is "max" or -1.
            if len(words) == 2 and words[0].isdigit():
                yield max(1, math.ceil(int(words[0]) / int(words[1])))


def _read(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""

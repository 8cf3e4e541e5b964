"""Refusing a job that cannot fit into memory, before it starts."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil

_ROOT = Path("/")


class TooLargeError(ValueError):
    """A job was refused for lack of memory."""


def require_memory(size: float, job: str, remedy: str) -> None:
    """Refuse to go on if `job` needs about `size` bytes, and may not have them."""
    if size > 1e7 and size > (limit := memory_limit()):  # Python alone takes more than the first
        raise TooLargeError(
            f"{job} needs about {size / 1e9:.3g} GB of memory, "
            f"and this machine has {limit / 1e9:.3g} GB: {remedy}"
        )


def memory_limit() -> float:
    """Bytes that this process may use: the machine's, or less in a container or a batch job."""
    limits = [float(psutil.virtual_memory().total)]
    for path in _limit_files():
        if (text := _read(path).strip()).isdigit():
            limits.append(float(text))
    with suppress(ImportError):  # Windows has no ulimit
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)


def _limit_files() -> Iterator[Path]:
    """The limits of this process's control group and of all above it, in cgroup v2 and v1."""
    groups = {"": "/", "memory": "/"}
    for line in _read(_ROOT / "proc/self/cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        groups |= dict.fromkeys(controllers.split(","), group)
    for controller, name in ("", "memory.max"), ("memory", "memory.limit_in_bytes"):
        steps = PurePosixPath(groups[controller]).parts[1:]
        # A container may see only the lower part of the tree, mounted as if it were the top.
        for first in range(len(steps) + 1):
            for last in range(first, len(steps) + 1):
                yield _ROOT.joinpath("sys/fs/cgroup", controller, *steps[first:last], name)


def _read(path: Path) -> str:
    try:
        return path.read_text()
    except (OSError, UnicodeError):
        return ""

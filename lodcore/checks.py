"""Argument checks, the memory guard and the warnings that the package raises."""

from __future__ import annotations

import math
import numbers
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from numpy.typing import NDArray

Array = NDArray[Any]

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


class AccuracyWarning(UserWarning):
    """The result may be less accurate than expected; the message names the remedy."""


class InputWarning(UserWarning):
    """Some of the input was changed or left out; the message says which part."""


def doubt(message: str, stacklevel: int = 3) -> None:
    """Raise an `AccuracyWarning` at the line that called the caller."""
    warnings.warn(message, AccuracyWarning, stacklevel=stacklevel)


def whole_number(name: str, value: Any, least: int = 0) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def positive_number(name: str, value: Any) -> float:
    if not isinstance(value, numbers.Real) or not 0 < float(value) < math.inf:
        raise ValueError(f"{name} must be a positive, finite number, not {value!r}")
    return float(value)


def real_array(name: str, value: Any) -> Array:
    """`value` as an array of finite floats."""
    try:
        if value is None or np.iscomplexobj(value) or np.ma.is_masked(value):
            raise TypeError
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be real numbers, not {value!r:.60}") from None
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but holds NaN or infinity")
    return array


def point_array(name: str, value: Any, least: int = 0) -> Array:
    """`value` as a new (n, 2) array of finite floats."""
    points = real_array(name, value)
    if points.ndim != 2 or points.shape[1] != 2 or len(points) < least:
        count = f" with n >= {least}" if least else ""
        raise ValueError(f"{name} must have shape (n, 2){count}, not {points.shape}")
    return points.copy()


def memory_limit() -> float:
    """Bytes that this process may use: the machine's, or its container's if that is less."""
    limits = [float(psutil.virtual_memory().total)]
    for path in map(Path, _CONTAINER_LIMITS):
        if path.is_file() and (text := path.read_text().strip()).isdigit():
            limits.append(float(text))
    return min(limits)


def require_memory(size: float, job: str, remedy: str) -> None:
    """Refuse a job of about `size` bytes before it starts, if it cannot fit."""
    if size > (limit := memory_limit()):
        raise ValueError(
            f"{job} needs about {size / 1e9:.3g} GB of memory, "
            f"and this machine has {limit / 1e9:.3g} GB: {remedy}"
        )

"""Threads: none for BLAS, whose matrices are small here, and ours for sweeps over large arrays."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

import loky
import scipy.linalg  # noqa: F401  (its BLAS must be loaded before the libraries are listed)
from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")

_lock = threading.Lock()
_limits: list[Any] = []
if hasattr(os, "register_at_fork"):  # a worker must not be born with the lock held
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
    )


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep BLAS to one thread. The setting is process-wide, so the last thread out restores it."""
    with _lock:
        _limits.append(None if _limits else _libraries().limit(limits=1))
    try:
        yield
    finally:
        with _lock:
            if limit := _limits.pop():
                limit.restore_original_limits()


def restart_blas() -> None:
    """Call after a fork, within `one_blas_thread`. A fork ends OpenBLAS's idle threads, and new
    ones spin for a tenth of a second: better now, than during whatever the caller does next."""
    _libraries().limit(limits=1)


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


def sweep(job: Callable[[Item], Result], items: Sequence[Item], numbers: int) -> list[Result]:
    """`job` for each item, shared among threads if there are enough `numbers` to read."""
    threads = min(numbers // 2_000_000, len(items), 8)
    if threads < 2 or (threads := min(threads, loky.cpu_count())) < 2:
        return [job(item) for item in items]
    with one_blas_thread(), ThreadPoolExecutor(threads) as pool:
        return list(pool.map(job, items))

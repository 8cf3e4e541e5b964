"""Watching other processes."""

import os
import time

import psutil
import pytest

posix = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


def wait_until(condition):
    deadline = time.monotonic() + 60  # a guard against hanging, and no measure of speed
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return result


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True

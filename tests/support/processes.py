"""Waiting for other processes."""

import time

import psutil

PATIENCE_SECONDS = 120


def wait_until(condition, deadline=None):
    deadline = deadline or time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE or not process.is_running()
    except psutil.NoSuchProcess:
        return True

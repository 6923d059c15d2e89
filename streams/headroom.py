"""Keeps some of the heap free and ready, so that a burst of quotes does not wait for the system.

The first touch of a page costs the most. On a virtual machine, or on one whose memory is all file
cache, it takes several times as long as sorting quotes into that page.
"""

import asyncio
import mmap
import platform
import time

import numpy as np

from .pace import LATELY, Load

_BYTES = 28 << 20  # under the size that `tune_for_batches` has glibc keep when it is freed
_STEP = 1 << 20
_PAUSE = 0.001  # seconds, after which the rest is left for later
_ALL_READY = 0.1  # seconds until the next look


async def keep_headroom() -> None:
    """Until it is cancelled. Only glibc is known to keep a freed block."""
    if platform.libc_ver()[0] != "glibc":
        return
    load = Load()
    while True:
        await asyncio.sleep(LATELY)
        if not load.is_high() and touch_free_heap(_PAUSE):
            await asyncio.sleep(_ALL_READY)


def touch_free_heap(seconds: float) -> bool:
    """Returns whether it got to the end in that time."""
    block, until = np.empty(_BYTES, np.uint8), time.monotonic() + seconds
    for start in range(0, _BYTES, _STEP):
        if time.monotonic() > until:
            return False
        block[start : start + _STEP : mmap.PAGESIZE] = 0
    return True

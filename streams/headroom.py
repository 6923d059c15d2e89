"""Keeps some of the heap free and ready, so that a burst of quotes does not wait for the system.

The first touch of a page costs the most. On a virtual machine, or on one whose memory is all file
cache, it takes several times as long as sorting quotes into that page.
"""

import asyncio
import logging
import mmap
import resource
import time
from math import inf

import numpy as np

from .pace import LATELY, Load

log = logging.getLogger(__name__)

_THIS_THREAD = getattr(resource, "RUSAGE_THREAD", resource.RUSAGE_SELF)
_FEW_FAULTS = 10  # fewer than the block has huge pages
_BYTES = 28 << 20  # under the size that `tune_for_batches` has glibc keep when it is freed
_STEP = 1 << 20
_PAUSE = 0.001  # seconds, after which the rest is left for later
_ALL_READY = 0.1  # seconds until the next look


async def keep_headroom() -> None:
    """Until it is cancelled, or it turns out to be of no use. The worker can do without."""
    try:
        load, kept = Load(), _is_kept()
        if kept:
            _touch_twice_as_much()
        while kept:
            await asyncio.sleep(LATELY)
            if not load.is_high() and _touch(_PAUSE):
                await asyncio.sleep(_ALL_READY)
    except MemoryError:
        log.warning("no memory can be kept ready for a burst")


def _is_kept() -> bool:
    """Some allocators, and some settings of glibc's, give a freed block straight back."""
    _touch(inf)
    before = resource.getrusage(_THIS_THREAD).ru_minflt
    _touch(inf)
    return resource.getrusage(_THIS_THREAD).ru_minflt - before < _FEW_FAULTS


def _touch_twice_as_much() -> None:
    """For the open, when every series is new. It is about the most that glibc keeps."""
    held = np.ones(_BYTES, np.uint8)
    _touch(inf)
    del held


def _touch(seconds: float) -> bool:
    """Returns whether it got to the end in that time."""
    block, until = np.empty(_BYTES, np.uint8), time.monotonic() + seconds
    for start in range(0, _BYTES, _STEP):
        if time.monotonic() > until:
            return False
        block[start : start + _STEP : mmap.PAGESIZE] = 0
    return True

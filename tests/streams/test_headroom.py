"""In a process of its own, since the allocator's state is the whole process's."""

import os
import platform
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="it needs glibc")

SCRIPT = """
import asyncio, mmap
import numpy as np
from fatfinger.cli.tuning import tune_for_batches
from fatfinger.streams.headroom import keep_headroom

def resident():
    return int(open("/proc/self/statm").read().split()[1]) * mmap.PAGESIZE >> 20

async def main():
    tune_for_batches()
    held, keeping = [], asyncio.create_task(keep_headroom())
    start = resident()
    for n in range(3):
        while resident() < start + 16 * n + 24:
            await asyncio.sleep(0.01)
        before = resident()
        held.append(np.ones(16 << 20, np.uint8))
        print(resident() - before)
    print(resident() - start - 48)

asyncio.run(asyncio.wait_for(main(), 60))
"""


def test_a_burst_finds_its_memory_ready_and_no_more_than_that_is_kept():
    *taken, spare = map(int, subprocess.check_output([sys.executable, "-c", SCRIPT]).split())
    assert max(taken) <= 2
    assert spare <= 32


def test_it_gives_up_if_the_allocator_keeps_nothing():
    script = SCRIPT.replace("wait_for(main()", "wait_for(tune_for_batches() or keep_headroom()")
    env = os.environ | {"MALLOC_TRIM_THRESHOLD_": "131072"}
    assert subprocess.run([sys.executable, "-c", script], env=env).returncode == 0

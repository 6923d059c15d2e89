"""Settings of the interpreter and the allocator, for the commands that judge a whole feed."""

import gc


def tune_for_batches() -> None:
    # Judging makes next to no cycles, and by default every open trade would be scanned often.
    gc.freeze()
    gc.set_threshold(200_000)
    # Once glibc has seen a block this large freed, it keeps smaller ones for the next batch
    # rather than give them back to the system and fault them in again.
    bytes(30 << 20)

"""Settings of the interpreter and the allocator, for the commands that judge a whole feed."""

import gc


def tune_for_batches(*, live: bool = True) -> None:
    # Judging makes next to no cycles, and by default every open trade would be scanned often.
    # Young collections stay small, so that none is a pause.
    gc.freeze()
    # A run over files minds no pause, and scans what survives one far less often.
    gc.set_threshold(*((4000, 1, 2500) if live else (2000, 100_000, 200)))
    # Once glibc has seen a block this large freed, it keeps smaller ones for the next batch
    # rather than give them back to the system and fault them in again.
    bytes(30 << 20)


def leave_to_the_system(state: object) -> None:
    """For the end of a process. Freeing a day's trades one by one takes a tenth of the run."""
    cycle: list[object] = [state]
    cycle.append(cycle)
    gc.freeze()

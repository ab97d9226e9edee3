"""Where runs take place: on this machine's cores, or on a Dask cluster. Outcomes come back in order."""

from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor

import polars as pl

from setoff.analysis.stress.shock import Outcome, Round, Shock
from setoff.model.errors import InputError

Run = tuple[Shock, tuple[int, int]]

#: How many outcomes may wait on a cluster before they are fetched.
_BATCH = 512


def on_threads(settled: Round, runs: Sequence[Run], jobs: int | None) -> Generator[Outcome, None, None]:
    """The kernel and Polars release the GIL, so threads can use the cores on one copy of the data."""
    pool = ThreadPoolExecutor(jobs or pl.thread_pool_size())
    try:
        yield from pool.map(lambda run: settled.run(*run), runs)
    finally:
        pool.shutdown(cancel_futures=True)


def on_cluster(settled: Round, runs: Sequence[Run], scheduler: str) -> Generator[Outcome, None, None]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask. Install it with: pip install "setoff[dask]"') from None
    try:
        client = Client(scheduler, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {scheduler}: {error}") from None
    with client:
        (shared,) = client.scatter([settled], broadcast=True, hash=False)
        for start in range(0, len(runs), _BATCH):
            batch = runs[start : start + _BATCH]
            yield from client.gather([client.submit(Round.run, shared, *run, pure=False) for run in batch])

"""Runs a sweep's points here, on all local cores, or on a Dask cluster, with one result."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from sysml2ram.errors import InputError, Location, Problem

_Point = TypeVar("_Point")
_Outcome = TypeVar("_Outcome")
_Work = Callable[[Sequence[_Point]], Iterator[_Outcome]]

_WORTH_SPREADING = 6.0  # seconds that are still to go; starting the workers takes about two
_CHUNKS_PER_WORKER = 8
_CONNECTION_TIMEOUT = 10  # seconds


def locally(
    work: _Work[_Point, _Outcome], points: Sequence[_Point], is_small: Callable[[_Outcome], bool]
) -> Iterator[_Outcome]:
    """The outcomes of the points, worked out on this machine.

    They run in this process until the pace shows that other cores would help, and only spread if
    the points fit in memory twice.
    """
    started = 0.0
    for done, outcome in enumerate(work(points), 1):
        yield outcome
        started = started or time.monotonic()  # the first point pays for the imports
        to_go = (time.monotonic() - started) / max(done - 1, 1) * (len(points) - done)
        if done > 2 and to_go >= _WORTH_SPREADING and is_small(outcome):
            import joblib

            if (cores := joblib.cpu_count()) > 1:
                jobs = (
                    joblib.delayed(_whole)(work, each) for each in _chunks(points[done:], cores)
                )
                for outcomes in joblib.Parallel(cores, return_as="generator")(jobs):
                    yield from outcomes
                return


def on_cluster(
    work: _Work[_Point, _Outcome], points: Sequence[_Point], address: str
) -> Iterator[_Outcome]:
    """The outcomes of the points, from a Dask cluster. A lost worker's points go to another."""
    place = Location("--scheduler")
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        remedy = "Install sysml2ram with its extra, as in pip install '.[cluster]'."
        raise InputError(Problem("Dask is not installed.", remedy, place)) from None
    try:
        client = Client(address, timeout=_CONNECTION_TIMEOUT, set_as_default=False)
    except (OSError, ValueError) as error:
        message = f"No scheduler answers at '{address}': {error}"
        raise InputError(Problem(message, "Check the address.", place)) from None
    with client:
        threads = sum(client.nthreads().values())
        if not threads:
            raise InputError(Problem("The cluster has no worker.", "Start one.", place))
        futures = [
            client.submit(_whole, work, each, pure=False) for each in _chunks(points, threads)
        ]
        try:
            for future in futures:
                yield from future.result()
        except (ImportError, KilledWorker) as error:
            remedy = "Give each this release of sysml2ram, and memory enough for one point."
            raise InputError(Problem(f"The workers failed: {error}", remedy, place)) from None


def _chunks(points: Sequence[_Point], workers: int) -> list[Sequence[_Point]]:
    """The points in runs of neighbours, since those can share an exploration."""
    size = max(1, len(points) // (workers * _CHUNKS_PER_WORKER))
    return [points[start : start + size] for start in range(0, len(points), size)]


def _whole(work: _Work[_Point, _Outcome], points: Sequence[_Point]) -> list[_Outcome]:
    return list(work(points))

"""Running many tasks on the same data through joblib, with a progress bar."""

import pickle
from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from typing import Any, TypeVar

import numpy as np
from joblib import effective_n_jobs, wrap_non_picklable_objects
from numpy.typing import NDArray
from sklearn.utils.parallel import Parallel, delayed
from tqdm import tqdm

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Answer = TypeVar("Answer")

_SECONDS_BEFORE_BAR = 3.0
_BATCHES_PER_WORKER = 16


def with_progress(
    steps: Iterable[Task], total: int, label: str, progress: bool = True
) -> Iterable[Task]:
    """Iterate, showing a bar once it has taken a few seconds."""
    if not progress or total < 2:
        return steps
    return tqdm(steps, label, total, leave=False, delay=_SECONDS_BEFORE_BAR)


def run_tasks(
    function: Callable[[Shared, Task], Answer],
    shared: Shared,
    tasks: Sequence[Task],
    **options: Any,
) -> list[Answer]:
    """Return ``[function(shared, task) for task in tasks]``; the options are `each_answer`'s."""
    return list(each_answer(function, shared, tasks, **options))


def each_answer(
    function: Callable[[Shared, Task], Answer],
    shared: Shared,
    tasks: Sequence[Task],
    *,
    n_jobs: int | None,
    progress: bool,
    label: str,
) -> Iterable[Answer]:
    """Give the answers in the order of the tasks, as they come."""
    n_workers = effective_n_jobs(n_jobs)
    if n_workers == 1:
        return (
            function(shared, task) for task in with_progress(tasks, len(tasks), label, progress)
        )
    # joblib sends an array once however many calls use it: as a memory map to local processes,
    # and by scattering on Dask. So the shared data travel as one array of bytes.
    pickled = pickle.dumps(wrap_non_picklable_objects(shared, keep_wrapper=False))
    parcel = np.frombuffer(pickled, dtype=np.uint8)
    size = -(-len(tasks) // (_BATCHES_PER_WORKER * n_workers))
    calls = (
        delayed(_run_batch)(function, parcel, tasks[start : start + size])
        for start in range(0, len(tasks), size)
    )
    try:
        parallel = Parallel(n_jobs, return_as="generator", max_nbytes=0)
    except ValueError:  # a backend that hands over its answers only at the end
        parallel = Parallel(n_jobs, max_nbytes=0)
    return with_progress(chain.from_iterable(parallel(calls)), len(tasks), label, progress)


def _run_batch(
    function: Callable[[Any, Task], Answer], parcel: NDArray[np.uint8], tasks: Sequence[Task]
) -> list[Answer]:
    shared = pickle.loads(parcel.data)
    return [function(shared, task) for task in tasks]

"""Many independent calls of one function, on the local cores or on a Dask cluster."""

import functools
import multiprocessing
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from typing import Any

from srgps.errors import InputError, SrgpsError, log
from srgps.ranges import check_range

_CONNECT_S = 10
_FIRST_WORKER_S = 120
_CHILD = "from srgps.study.parallel import _serve; _serve()"


def run_all(
    function: Callable[[Any], Any],
    items: Iterable[Any],
    scheduler: str | None = None,
    workers: int | None = None,
    isolate: bool = False,
) -> Iterator[tuple[int, Any]]:
    """Yield `(index, function(item))` as the calls finish. The function must be importable by name.

    `scheduler` is the address of a Dask scheduler. Without one, `workers` local processes are used: by
    default one for each core, and with 1 the calls are made in this process. The first failure is raised,
    unless `isolate` is set. Then each call has a process to itself, and one that raises or dies yields an
    `SrgpsError` as its result, while the rest go on.
    """
    if workers is not None:
        check_range("workers", workers, 1, 4096)
    tasks = list(items)
    if not tasks:
        return
    call = functools.partial(_call_in_child, function) if isolate else function
    count = min(workers or _cores(), len(tasks))
    if scheduler is not None:
        yield from _on_cluster(call, tasks, scheduler, isolate)
    elif count == 1:
        yield from enumerate(map(call, tasks))
    elif isolate:
        yield from _on_pool(call, tasks, futures.ThreadPoolExecutor(count))
    else:  # Forking is unsafe once there are threads, and a progress bar has one.
        yield from _on_pool(
            call, tasks, futures.ProcessPoolExecutor(count, multiprocessing.get_context("spawn"))
        )


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _on_pool(
    call: Callable[[Any], Any], tasks: list[Any], pool: futures.Executor
) -> Iterator[tuple[int, Any]]:
    try:
        pending = {pool.submit(call, task): index for index, task in enumerate(tasks)}
        for future in futures.as_completed(pending):
            yield pending.pop(future), future.result()
    except futures.BrokenExecutor:
        raise SrgpsError("a worker process died, perhaps for lack of memory. Try fewer workers.") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _on_cluster(
    call: Callable[[Any], Any], tasks: list[Any], scheduler: str, isolate: bool
) -> Iterator[tuple[int, Any]]:
    try:
        import distributed
    except ImportError:
        raise InputError("a scheduler needs Dask. Install it with: pip install 'gr-srgps[cluster]'") from None
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {scheduler} ({error}). Give the address that `dask scheduler` "
            "prints, such as tcp://127.0.0.1:8786."
        ) from None
    with client:
        if not client.nthreads():
            log.info("Waiting for a worker to join %s.", scheduler)
            try:
                client.wait_for_workers(1, timeout=_FIRST_WORKER_S)
            except TimeoutError:
                raise SrgpsError(f"{scheduler} has no workers. Start one: dask worker {scheduler}") from None
        # Dask would look inside tuples, lists and dataclasses for tasks. It leaves a partial alone.
        pending = {
            client.submit(functools.partial(call, task), pure=False): index
            for index, task in enumerate(tasks)
        }
        for future in distributed.as_completed(list(pending), loop=client.loop):
            try:
                result = future.result()
            except (distributed.KilledWorker, futures.CancelledError) as error:
                result = SrgpsError(f"the cluster at {scheduler} lost this work: {error}")
                if not isolate:
                    raise result from None
            yield pending.pop(future), result


def _call_in_child(function: Callable[[Any], Any], item: Any) -> Any:
    """A Dask worker may not use `multiprocessing`, so the child is an ordinary process on two pipes."""
    child = subprocess.run(
        [sys.executable, "-P", "-c", _CHILD],
        input=pickle.dumps((function, item)),
        capture_output=True,
        env={
            "OPENBLAS_NUM_THREADS": "1",
            **os.environ,
            "PYTHONPATH": os.pathsep.join(filter(None, sys.path)),
        },
    )
    if child.returncode == 0 and child.stdout:
        return pickle.loads(child.stdout)
    if child.returncode < 0:
        return SrgpsError(
            f"its process was killed by signal {-child.returncode}, perhaps for lack of memory."
        )
    last_words = child.stderr.decode(errors="replace").strip().rpartition("\n")[2]
    return SrgpsError(f"its process ended with status {child.returncode}. {last_words}".strip())


def _serve() -> None:
    """The child's side of `_call_in_child`."""
    answer = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever the function prints must not mix with its result.
    function, item = pickle.load(sys.stdin.buffer)
    try:
        result = function(item)
    except SrgpsError as error:
        result = error
    with answer:
        pickle.dump(result, answer)

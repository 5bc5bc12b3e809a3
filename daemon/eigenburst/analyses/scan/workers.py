"""Where chunks are searched: in this process, in others on this machine, or on a Dask cluster."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any

from eigenburst.engine.findings import Findings
from eigenburst.engine.sharing import Kernels
from eigenburst.values.errors import InputError, RunError, missing_extra

from .chunks import Chunk, search_chunk

ATTEMPTS = 3
_CONNECT_S = 15
Results = Iterator[tuple[Chunk, Findings]]

log = logging.getLogger(__name__)


def on_this_machine(chunks: Sequence[Chunk], kernels: Kernels, jobs: int) -> Results:
    """Results as they come. A worker that dies costs its chunk, which is searched again.

    `ProcessPoolExecutor` would not do: it ends all its workers when one dies.
    """
    # Forking spares each worker a second of imports. It is safe here, as no thread has work.
    context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    waiting, attempts = deque(chunks), Counter[Chunk]()
    processes: dict[Connection, Any] = {}
    busy: dict[Connection, Chunk] = {}
    try:
        while waiting or busy:
            while waiting and len(busy) < jobs:
                if (pipe := next((pipe for pipe in processes if pipe not in busy), None)) is None:
                    pipe, theirs = context.Pipe()
                    processes[pipe] = context.Process(
                        target=_serve, args=(theirs, kernels), daemon=True
                    )
                    processes[pipe].start()
                    theirs.close()
                busy[pipe] = waiting.popleft()
                with suppress(OSError):
                    pipe.send(busy[pipe])
            ready = wait(list(busy))
            for pipe in [pipe for pipe in busy if pipe in ready]:
                chunk = busy.pop(pipe)
                try:
                    result = pipe.recv()
                except (EOFError, OSError):
                    processes.pop(pipe).join()
                    attempts[chunk] += 1
                    _refuse_if_hopeless(chunk, attempts[chunk])
                    waiting.appendleft(chunk)
                    continue
                if isinstance(result, Exception):
                    raise result
                yield chunk, result
    finally:
        for process in processes.values():
            process.kill()
            process.join()


def _serve(pipe: Connection, kernels: Kernels) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        while chunk := pipe.recv():
            try:
                result: Findings | Exception = search_chunk(chunk, kernels)
            except Exception as error:
                result = error
            pipe.send(result)


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _refuse_if_hopeless(chunk: Chunk, attempts: int) -> None:
    if attempts >= ATTEMPTS:
        raise RunError(
            f"{chunk.paths[0]}: {attempts} workers died on the chunk that starts in it; "
            "scan it alone to see why"
        )
    log.warning("a worker died; its chunk will be searched again")


def on_cluster(chunks: Sequence[Chunk], kernels: Kernels, address: str) -> Results:
    """Results as they come. Dask itself gives a lost worker's chunk to another."""
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError as error:
        raise missing_extra("dask", "--scheduler") from error
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except ValueError as error:
        raise InputError(f"--scheduler {address}: {error}; write tcp://HOST:PORT") from error
    except OSError as error:
        raise RunError(
            f"--scheduler {address}: no Dask scheduler answers; start one, or check the address"
        ) from error
    with client:
        if not client.nthreads():
            log.info("waiting for a worker to join %s", address)
        # The kernels go as a task, not scattered data, so that they outlive any worker.
        shared = client.submit(_same, kernels, pure=False)
        futures = {
            client.submit(search_chunk, chunk, shared, pure=False): chunk for chunk in chunks
        }
        for future in as_completed(list(futures), loop=client.loop):
            chunk = futures.pop(future)
            try:
                yield chunk, future.result()
            except KilledWorker:
                _refuse_if_hopeless(chunk, ATTEMPTS)
            future.release()


def _same(value: object) -> object:
    return value

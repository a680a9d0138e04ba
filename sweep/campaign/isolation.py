"""Find the variants that kill a process, without killing any more workers.

The worker starts a supervisor, which forks a child for each part of the order and splits the
parts whose child dies. A variant is blamed only if it fails twice alone, on a machine where a
harmless variant passes.
"""

import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
from dataclasses import dataclass, replace
from multiprocessing.connection import Connection, wait

import numpy as np

from sweep.analysis.variables import Columns
from sweep.campaign.orders import Order, carry_out, given_up
from sweep.case import variant
from sweep.engines import Failure
from sweep.errors import InputError, RunError

_PARTS = 8
# These are the machine's fault, never a variant's.
_ENVIRONMENT = (InputError, RunError, OSError)


@dataclass(frozen=True)
class Blame:
    values: dict[str, float]
    failure: Failure
    detail: str


def carry_out_apart(order: Order) -> tuple[Columns, list[Blame]]:
    """As `carry_out`, bit for bit, but for the variants that are blamed."""
    # Dask's workers are daemons, to which `multiprocessing` refuses children.
    line = [sys.executable, "-P", "-c", f"import {__name__} as own; own.supervise()"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    pipe = subprocess.PIPE
    with subprocess.Popen(line, stdin=pipe, stdout=pipe, env=environment) as supervisor:
        assert supervisor.stdin
        assert supervisor.stdout
        pickle.dump(order, supervisor.stdin)
        supervisor.stdin.flush()
        answer = pickle.load(supervisor.stdout)
    if isinstance(answer, Exception):
        raise answer
    return answer[0], answer[1]


def supervise() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever a library prints must not mix with the answer.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    order: Order = pickle.load(sys.stdin.buffer)
    blamed: list[Blame] = []
    answer: object
    try:
        still = variant(order.case, {"flow.speed": 0.0, "run.duration": 1e-6})
        if isinstance(found := _twice(replace(order, case=still, values={}, count=1)), Blame):
            raise RunError(f"Even a wing at rest fails there: {found.detail}.")
        answer = _split(order, blamed), blamed
    except _ENVIRONMENT as error:
        answer = error
    with answers:
        pickle.dump(answer, answers)


def _split(order: Order, blamed: list[Blame]) -> Columns:
    found = _twice(order) if order.count == order.unit else _attempt(order)
    if not isinstance(found, Blame):
        return found
    if order.count == order.unit:
        blamed.append(found)
        return given_up(order, found.failure)
    size = -(-order.count // (_PARTS * order.unit)) * order.unit
    parts = [_split(order.part(n, n + size), blamed) for n in range(0, order.count, size)]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _twice(order: Order) -> Columns | Blame:
    found = _attempt(order)
    return _attempt(order) if isinstance(found, Blame) else found


def _attempt(order: Order) -> Columns | Blame:
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    reader, writer = context.Pipe(duplex=False)
    child = context.Process(target=_child, args=(order, writer))  # type: ignore[attr-defined]
    child.start()
    writer.close()
    with reader:
        # The input ends when the worker has gone. Windows cannot wait for it.
        if os.name == "posix" and reader not in wait([reader, sys.stdin.fileno()]):
            child.kill()
            sys.exit(1)
        try:
            answer = reader.recv()
        except (EOFError, OSError):
            answer = None
    child.join()
    if isinstance(answer, Exception):
        raise answer
    if isinstance(answer, dict):
        return answer
    values = {path: float(column[0]) for path, column in order.values.items()}
    if answer is not None:
        return Blame(values, Failure.ERROR, answer)
    code = child.exitcode
    ending = signal.strsignal(-code) if code < 0 else f"exit status {code}"
    return Blame(values, Failure.KILLED_WORKER, f"its process ended: {ending}")


def _child(order: Order, writer: Connection) -> None:
    try:
        writer.send(carry_out(order))
    except _ENVIRONMENT as error:
        writer.send(error)
    except Exception as error:
        writer.send(f"{type(error).__name__}: {error}"[:300])

"""kill -9 at seeded random moments. Each sweep must end as the files of an undisturbed one."""

import contextlib
import random
import time
from collections import Counter

import psutil
import pytest

import sweep
from tests.processes import files, marks, until
from tests.wings import wing

pytestmark = pytest.mark.validation


@pytest.fixture(scope="module")
def case():
    """Many small chunks, so that a kill often strikes in the middle of a write."""
    stiffness = {"parameter": "hinges.tip.stiffness", "start": 5, "stop": 100, "count": 60}
    speed = {"parameter": "flow.speed", "start": 100, "stop": 150, "count": 201}
    return wing(sweep={"stiffness": stiffness, "speed": speed}, run={"duration": 4000})


@pytest.fixture(scope="module")
def expected(case, client, tmp_path_factory):
    path = tmp_path_factory.mktemp("stores") / "expected.zarr"
    sweep.run(case, path, engine="cpu", client=client, progress=False)
    return files(path)


def wait_for_progress(store, rng, run):
    """For some more chunks, and then for a part of a second."""
    until(lambda: "Workers:" in run.text)
    wanted = marks(store) + rng.randint(1, 8)
    until(lambda: marks(store) >= wanted or run.poll() is not None)
    time.sleep(rng.uniform(0, 0.3))
    assert run.poll() is None, run.text


@pytest.mark.parametrize("seed", [1, 2])
def test_on_a_running_scheduler(processes, case, expected, tmp_path, seed, record_property):
    rng, store, scheduler, run = random.Random(seed), tmp_path / "out.zarr", None, None
    victims = rng.sample(["worker"] * 4 + ["scheduler"] * 2 + ["client"] * 2, 8)
    for victim in [*victims, None]:
        if scheduler is None:
            scheduler = processes.scheduler()
            workers = [processes.worker(scheduler, wait=False) for _ in range(2)]
        run = run or processes.run(case, store, "--scheduler", scheduler.address)
        if victim is None:
            break
        wait_for_progress(store, rng, run)
        if victim == "worker":
            workers.pop(rng.randrange(2)).kill()
            workers.append(processes.worker(scheduler))
        elif victim == "scheduler":
            scheduler.kill()
            assert "scheduler was lost" in run.finish(1)
            scheduler = run = None
        else:
            run.kill()
            run.wait()
            run = None
    run.finish()
    assert files(store) == expected
    record_property("figure", f"killed on a running scheduler: {dict(Counter(victims))}")


def test_on_a_local_cluster(processes, case, expected, tmp_path, record_property):
    rng, store, kills = random.Random(3), tmp_path / "out.zarr", Counter()
    for _ in range(3):  # While the store is being made.
        run = processes.run(case, store)
        until(lambda: store.exists() and len(list(store.iterdir())) > 1)
        time.sleep(rng.uniform(0, 0.05))
        run.kill()
        run.wait()
        kills["client, at the start"] += 1
    for _ in range(3):
        run = processes.run(case, store)
        for _ in range(2):
            wait_for_progress(store, rng, run)
            with contextlib.suppress(psutil.NoSuchProcess):
                rng.choice(until(run.workers)).kill()
                kills["worker"] += 1
        wait_for_progress(store, rng, run)
        run.kill()
        run.wait()
        kills["client"] += 1
    processes.run(case, store).finish()
    assert files(store) == expected
    record_property("figure", f"killed on a local cluster: {dict(kills)}")

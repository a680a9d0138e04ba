"""What a tile costs the client and the scheduler, and how many tasks are ever in flight."""

import contextlib
import tempfile
import time
from pathlib import Path

from distributed import SchedulerPlugin

import sweep
from benchmarks.sweeping import grid
from sweep.campaign.cluster import local_cluster
from sweep.campaign.dispatch import Dispatcher


class Tally(SchedulerPlugin):
    def __init__(self, scheduler):
        self.scheduler, self.tiles, self.most = scheduler, 0, 0

    def transition(self, key, start, finish, *_, **__):
        self.tiles += finish == "memory"
        self.most = max(self.most, len(self.scheduler.tasks))


def stopped_after(seconds):
    watch, end = Dispatcher._watch, time.monotonic() + seconds

    def watch_or_stop(self):
        if time.monotonic() > end:
            Dispatcher._watch = watch
            raise KeyboardInterrupt
        watch(self)

    Dispatcher._watch = watch_or_stop
    return contextlib.suppress(KeyboardInterrupt)


def main():
    """The scheduler is in this process, as it is for a local or a SLURM cluster. One sweep runs
    with short tiles and with long ones, which tells a tile's cost from the steady one."""
    case, seconds, found = grid(10_000, 10_000).replace({"run.duration": 0.2}), 40, []
    with local_cluster(2) as cluster, tempfile.TemporaryDirectory() as folder:
        client = cluster.client
        client.wait_for_workers(2)
        sweep.run(grid(4, 4), Path(folder, "warm"), client=client, progress=False)
        for size in (1, None):
            client.cluster.scheduler.add_plugin(tally := Tally(client.cluster.scheduler))
            began = time.process_time()
            with stopped_after(seconds):
                sweep.run(
                    case, Path(folder, str(size)), client=client, tile_size=size, progress=False
                )
            found.append((tally.tiles, time.process_time() - began, tally.most))
    (many, busy, _), (few, calm, _) = found
    each = (busy - calm) / (many - few)
    print(
        f"{case.variants:,} variants on 2 workers, {many} and {few} tiles in {seconds} s.\n"
        f"The client and the scheduler take {1e3 * each:.1f} ms of CPU for each tile, and "
        f"{(calm - few * each) / seconds:.0%} of a core besides.\n"
        f"At most {max(most for *_, most in found)} tasks were in flight."
    )


if __name__ == "__main__":
    main()

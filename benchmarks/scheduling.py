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
from sweep.store import layout_of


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
    """The scheduler is in this process, as it is for a local or a SLURM cluster. Flights of no
    length make the tiles come quickly; their receipts are of full size."""
    with local_cluster(2) as cluster, tempfile.TemporaryDirectory() as folder:
        client = cluster.client
        client.wait_for_workers(2)
        sweep.run(grid(4, 4), Path(folder, "warm"), client=client, progress=False)
        print(
            "| sweep | tiles | variants in one | CPU ms for each | most tasks at once |\n|---|---|---|---|---|"
        )
        for name, case, size in [
            ("4,000,000", grid(1000, 4000), 1),
            ("100,000,000", grid(10_000, 10_000), None),
        ]:
            case = case.replace({"run.duration": 1e-3})
            client.cluster.scheduler.add_plugin(tally := Tally(client.cluster.scheduler))
            with stopped_after(5):
                sweep.run(case, Path(folder, name), client=client, tile_size=size, progress=False)
            began, tally.tiles = time.process_time(), 0
            with stopped_after(40):
                sweep.run(case, Path(folder, name), client=client, tile_size=size, progress=False)
            each = 1e3 * (time.process_time() - began) / tally.tiles
            variants = layout_of(case).cells.sizes[0]
            print(f"| {name} | {tally.tiles} | {variants} | {each:.1f} | {tally.most} |")


if __name__ == "__main__":
    main()

"""Hand tiles to workers until the store is complete, whatever happens to the workers.

Each tile is pinned to a worker that was examined, and sized for its device. When a worker leaves,
its tiles go back to the backlog. At most two tiles for each thread are in flight.
"""

import functools
import time
import uuid
from collections import Counter
from concurrent.futures import CancelledError
from dataclasses import dataclass
from typing import Any

from distributed import KilledWorker

from sweep import versions
from sweep.campaign import dashboard
from sweep.campaign.backlog import STRIKES_TO_RUN_APART, Backlog, Share
from sweep.campaign.cluster import Cluster
from sweep.campaign.crew import Hand, share_gpus
from sweep.campaign.link import Call, Link
from sweep.campaign.progress import Progress
from sweep.campaign.tiles import GPU_LAUNCH, Fitness, Receipt, Tile, examine, work
from sweep.errors import InputError, RunError
from sweep.store import Chunks, Header, Lease, cause_of
from sweep.store.location import is_full

SCHEDULER_LOST = "the scheduler was lost. Start it again"

_TILE_SECONDS = 3.0
_TILES_PER_SECOND = 25  # from all workers together; a large crew gets longer tiles
_POLL_SECONDS = 1.0
_SCHEDULER_SILENCE = 120
_EXAM_SECONDS = 120  # the longest that the start waits for a slow worker
_SECOND_CHANCE = 60  # for a worker that was unfit
_RELIEF = 1800  # how long a growing cluster may have none but unfit workers
_MOST_WRITE_ERRORS = 4  # of one chunk


class StoppedError(Exception):
    """The sweep cannot go on. The message is the cause, and its remedy."""


@dataclass(frozen=True)
class Options:
    engine: str
    tile_size: int | None
    retry_failed: bool


class Dispatcher:
    def __init__(
        self, cluster: Cluster, lease: Lease, header: Header, options: Options, progress: Progress
    ) -> None:
        self._cluster, self._lease, self._options = cluster, lease, options
        self._link, self._progress = Link(cluster.client), progress
        self._grids = header.layout.grids
        self._backlog = Backlog([Chunks(lease.location, grid).marked() for grid in self._grids])
        self._hands: dict[str, Hand] = {}
        self._write_errors = Counter[tuple[int, int]]()
        self._began = self._heard = self._manned = self._useful = time.monotonic()
        self._poll: Call | None = None
        self._beacon: Call | None = None
        self._started, self._polled, self._flying, self._slots = False, 0.0, 0, 0

    def run(self) -> None:
        try:
            while self._flying or self._backlog.count():
                self._watch()
                self._link.wait(_POLL_SECONDS / (4 if self._started else 10))
        finally:
            self._link.close()
        if self._backlog.abandoned:
            raise StoppedError(
                f"{self._backlog.abandoned} chunks lost their worker every time, and the rest are "
                "done. Give the workers more memory or a longer life"
            )

    def _watch(self) -> None:
        now = time.monotonic()
        if self._link.client.status != "running":
            raise StoppedError(SCHEDULER_LOST)
        if self._lease.lost:
            self._lease.confirm()
        if self._poll is not None:
            # Counted in turns of the loop, so that a laptop's sleep is not taken for silence.
            self._heard = max(self._heard, self._heard + now - self._polled - 1)
            self._polled = now
            if now - self._heard > _SCHEDULER_SILENCE:
                raise StoppedError("the scheduler does not answer. Start it again")
        elif now - self._polled >= (_POLL_SECONDS if self._started else _POLL_SECONDS / 5):
            self._polled = self._heard = now
            self._progress.tick(self._hands.values())
            self._lease.news = self._progress.news()
            state = self._progress.page_state("running")
            post = functools.partial(dashboard.post, self._link.client, self._lease.claim, state)
            self._poll = self._link.call(post, self._muster)

    def _muster(self, roll: dict[str, Any] | Exception) -> None:
        """Bring the crew up to date with the scheduler's list of workers."""
        if isinstance(roll, Exception):
            raise StoppedError(SCHEDULER_LOST)
        self._poll, now = None, time.monotonic()
        for address in [a for a in self._hands if not roll.get(a, {}).get("running")]:
            self._part_with(self._hands.pop(address), died=address not in roll)
        for address, about in roll.items():
            if about["running"] and address not in self._hands:
                self._hands[address] = Hand(address, about["name"], about["threads"])
        for hand in self._hands.values():
            due = hand.fitness is None or (not hand.fit and now - hand.examined > _SECOND_CHANCE)
            if due and hand.exam is None:
                self._examine(hand)

        for line in self._cluster.notices():
            self._progress.warn(line)
        if roll:
            self._manned = now
        elif cause := self._cluster.hopeless(now - self._manned):
            raise StoppedError(cause)
        elif self._beacon is None:  # An adaptive cluster starts a worker only for a waiting task.
            self._beacon = self._link.task(self._beacon_done, int, key=f"wake-{uuid.uuid4().hex}")
        self._deal()

    def _beacon_done(self, _: object) -> None:
        self._beacon = None

    def _part_with(self, hand: Hand, died: bool) -> None:
        if hand.exam:
            self._link.drop(hand.exam)
        for share, call in hand.tiles.values():
            self._link.drop(call)
            self._backlog.put_back(share.grid, share.chunks, strikes=died)
        self._flying -= len(hand.tiles)
        if died and hand.tiles:
            self._progress.lose(hand)

    def _examine(self, hand: Hand) -> None:
        arguments = (examine, versions.build(), self._lease.claim, self._options.engine)
        ask = functools.partial(self._link.client.run, *arguments, workers=[hand.address])
        hand.exam = self._link.call(ask, functools.partial(self._examined, hand))

    def _examined(self, hand: Hand, answer: dict[str, Fitness] | Exception) -> None:
        hand.exam, hand.examined, hand.gpu = None, time.monotonic(), None
        if isinstance(answer, OSError) or not answer:
            return  # It died, or is asked again.
        if isinstance(answer, Exception):
            found = Fitness(
                f"cannot run this hingesweep ({type(answer).__name__}: {answer}). "
                "Install the same version everywhere, and restart the workers"
            )
        else:
            found = answer[hand.address]
        if found.full_disk:
            raise found.full_disk
        if found.problem:
            self._lease.confirm()
            if not self._started:
                raise InputError(f"The worker {hand.name} {found.problem}.")
            self._dismiss(hand, found.problem)
        else:
            hand.fitness = found
        self._deal()

    def _dismiss(self, hand: Hand, problem: str) -> None:
        if hand.fitness is None or hand.fit:
            self._progress.warn(f"The worker {hand.name} gets no tiles: it {problem}.")
        hand.fitness, hand.examined = Fitness(problem), time.monotonic()

    def _deal(self) -> None:
        hands = list(self._hands.values())
        unknown = any(hand.fitness is None for hand in hands)
        patience = _EXAM_SECONDS if unknown else 15 * (len(hands) < self._cluster.expected)
        if not hands or (not self._started and time.monotonic() - self._began < patience):
            return
        share_gpus(hands)
        fit = [hand for hand in hands if hand.fit]
        marching = any(hand.device.engine for hand in fit)
        if unknown or marching or self._flying:
            self._useful = time.monotonic()
        elif (
            not (self._started and self._cluster.grows) or time.monotonic() - self._useful > _RELIEF
        ):
            self._refuse_if_stuck(hands)
        if fit and not self._started:
            self._started = True
            self._progress.start(fit)
        self._slots = sum(hand.slots for hand in fit)
        for depth in (1, 2):
            for hand in fit:
                self._fill(hand, depth)

    def _refuse_if_stuck(self, hands: list[Hand]) -> None:
        unfit = [hand for hand in hands if hand.fitness and hand.fitness.problem]
        if unfit and (len(unfit) == len(hands) or self._backlog.count([0])):
            problem = unfit[0].fitness and unfit[0].fitness.problem
            raise StoppedError(f"no worker is fit for it. The worker {unfit[0].name} {problem}")
        if not self._started and not self._cluster.grows:
            raise InputError(f"No worker has a GPU. {hands[0].fitness and hands[0].fitness.lack}")

    def _fill(self, hand: Hand, depth: int) -> None:
        """A second tile hides the trip to the client; near the end it would only queue."""
        if not hand.fit or not self._started:
            return
        chunk, size = int(self._grids[0].sizes[0]), self._options.tile_size
        grids = range(0 if hand.device.engine else 1, len(self._grids))
        while len(hand.tiles) < depth * hand.slots:
            if len(hand.tiles) >= hand.slots and self._backlog.count() <= self._slots:
                return
            # A GPU leaves the boundaries to others for as long as there is marching to do.
            spare = hand.gpu and self._slots > 1 and self._backlog.count([0])
            least = min(GPU_LAUNCH // chunk, self._backlog.count([0]) // self._slots)
            share = self._backlog.take(
                [0] if spare else grids,
                self._slots,
                size and max(size // chunk, 1),
                max(least, 1) if hand.gpu else 1,
            )
            if share is None:
                return
            self._send(hand, share)

    def _send(self, hand: Hand, share: Share) -> None:
        claim, retry = self._lease.claim, self._options.retry_failed
        seconds = max(_TILE_SECONDS, self._slots / _TILES_PER_SECOND)
        tile = Tile(claim, share.grid, share.chunks, hand.device, seconds, share.apart, retry)
        kind = "isolate" if share.apart else "flutter" if share.grid else "march"
        key = f"{kind}-{uuid.uuid4().hex}"
        then = functools.partial(self._returned, hand, key, tile)
        hand.tiles[key] = share, self._link.task(then, work, tile, key=key, workers=[hand.address])
        self._flying += 1

    def _returned(self, hand: Hand, key: str, tile: Tile, answer: Receipt | Exception) -> None:
        del hand.tiles[key]
        self._flying -= 1
        if isinstance(answer, Receipt):
            self._backlog.put_back(tile.grid, tile.chunks[answer.finished :])
            self._progress.record(hand, tile, answer)
            self._fill(hand, 2)
        else:
            self._backlog.put_back(tile.grid, tile.chunks, self._strikes_for(hand, tile, answer))

    def _strikes_for(self, hand: Hand, tile: Tile, error: Exception) -> int:
        """Act on a tile's error, and say how far its chunks are to blame."""
        self._watch()
        if isinstance(error, KilledWorker | CancelledError):
            return 1
        if not isinstance(error, OSError | InputError | RunError):
            self._progress.warn(f"A tile raised {type(error).__name__}: {error}"[:300])
            return STRIKES_TO_RUN_APART
        self._lease.confirm()
        if isinstance(error, OSError):
            self._write_errors[tile.grid, tile.chunks[0]] += 1
            if (
                is_full(error)
                or self._write_errors[tile.grid, tile.chunks[0]] >= _MOST_WRITE_ERRORS
            ):
                raise error
            self._progress.warn(f"The worker {hand.name} could not write: {cause_of(error)}.")
            hand.fitness = None
        else:
            self._dismiss(hand, f"failed: {str(error).rstrip('.')}")
        return 0

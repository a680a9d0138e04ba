"""The workers as a run sees them: which are fit, and which device each has."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from sweep.campaign.backlog import Share
from sweep.campaign.link import Call
from sweep.campaign.orders import Device
from sweep.campaign.tiles import Fitness


@dataclass(eq=False)
class Hand:
    address: str
    name: str
    threads: int
    fitness: Fitness | None = None  # None until it is examined
    exam: Call | None = None
    examined: float = 0.0
    gpu: str | None = None
    tiles: dict[str, tuple[Share, Call]] = field(default_factory=dict)

    @property
    def fit(self) -> bool:
        return self.fitness is not None and not self.fitness.problem

    @property
    def device(self) -> Device:
        """Without an engine, it can still search for flutter boundaries."""
        assert self.fitness is not None
        if self.gpu is not None:
            return Device("cuda", self.fitness.gpus.index(self.gpu))
        return Device(self.fitness.engine)

    @property
    def slots(self) -> int:
        """How many tiles it works on at once."""
        return 1 if self.gpu else self.threads


def share_gpus(hands: Iterable[Hand]) -> None:
    """Each GPU goes to one of the workers that see it. Those that see fewest choose first."""
    hands = list(hands)
    taken = {hand.gpu for hand in hands}
    seekers = [(h.fitness.gpus, h) for h in hands if h.fitness and h.fit and h.gpu is None]
    for gpus, hand in sorted(seekers, key=lambda seeker: len(seeker[0])):
        hand.gpu = next((gpu for gpu in gpus if gpu not in taken), None)
        taken.add(hand.gpu)

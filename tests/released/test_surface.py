"""A line of surface.txt is never changed or removed. Add one for each new name."""

from pathlib import Path

from tests.released.surface import surface

PINNED = set((Path(__file__).parent / "surface.txt").read_text(encoding="utf-8").splitlines())


def test_all_that_was_public_still_is():
    assert sorted(PINNED - set(surface())) == []


def test_nothing_becomes_public_by_accident():
    assert sorted(set(surface()) - PINNED) == []

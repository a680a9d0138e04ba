"""The two ways in which a request ends without a result."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """The request cannot be met as given. The message names the place, cause and remedy."""


class RunError(RuntimeError):
    """Work began on good input and could not be finished."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """The remedy for a name that is not known: the nearest one, or else all of them."""
    names = list(choices)
    nearest = difflib.get_close_matches(word.lower(), names, n=1)
    if nearest:
        return f'Did you mean "{nearest[0]}"?'
    if not names:
        return "There is none to choose from here."
    return f"Choose from: {', '.join(names[:20])}{', ...' if len(names) > 20 else ''}."

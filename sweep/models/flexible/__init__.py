"""Very flexible structures: strain-based beams on a held, spinning or free base."""

"""Whether a wing is safe up to a required speed, beyond what its sweep has flown."""

"""Accumulators, tree updates and sealing: the only code that holds the keys."""

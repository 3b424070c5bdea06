"""From what a run observed to the next snapshot's trees, term lists and accumulators."""

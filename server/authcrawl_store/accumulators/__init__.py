"""What the accumulators need beside the term tree: the term lists and the powers."""

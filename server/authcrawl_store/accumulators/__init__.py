"""What the accumulators need beside the term tree: each term's list of pages, and the powers."""

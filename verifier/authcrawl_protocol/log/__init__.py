"""The log of snapshots: digests, signed checkpoints, and what others add to them."""

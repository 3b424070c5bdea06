"""The curve, and the claims that the `compact` and `paper` schemes prove on it."""

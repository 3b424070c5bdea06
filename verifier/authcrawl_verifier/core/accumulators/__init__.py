"""Checking a search under the `compact` and `paper` schemes. Start at `search.check_search`."""

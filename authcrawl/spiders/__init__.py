"""Choosing what to fetch, and running a crawl from its options to its seal."""

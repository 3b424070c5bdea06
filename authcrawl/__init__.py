"""The trusted party: crawls sites, indexes them and signs snapshots."""

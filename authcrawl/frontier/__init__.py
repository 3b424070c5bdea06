"""Choosing what a crawl fetches: seeds, scope, sitemaps, links and traps."""

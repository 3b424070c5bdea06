"""The sizes that server and verifier must agree on."""

# Each of the best results comes with its record. This many take a few megabytes.
MAX_TOP = 10_000
# Snapshots in one request for a range: years of daily crawls, which share most of their segments.
MAX_RANGE = 1000
# Each segment has over twice the pages of the next, so the crawler writes at most 26.
MAX_SEGMENTS = 64
# A set of pages is held as one bit for each, which makes 8 MB at most.
MAX_SEGMENT_PAGES = 2**26
# Words shown on each side of one that no page has.
NEIGHBOURS = 4

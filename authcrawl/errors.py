"""The crawler's own failure. Bad usage is the verifier's `UsageError`, for all three commands."""


class CrawlerError(Exception):
    """The work could not be done. The message is one line that names the cause."""

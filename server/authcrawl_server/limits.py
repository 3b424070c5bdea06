"""What the server refuses. Query length, terms and conjunctions are limited by the grammar itself."""

# A query's cost is the sum of the lengths of the lists in its conjunctions. This is ten words that are
# each on every one of 200,000 pages. On a small machine the deadline comes first.
MAX_PROVING_COST = 2_000_000
# Above this a proof takes seconds on two cores, and hundreds of megabytes.
LARGE_PROVING_COST = 50_000
# A waiting proof is given this long, queue included, before its worker is stopped.
DEFAULT_DEADLINE_SECONDS = 60.0
# Waiting proofs for each worker. A longer queue would only add to every client's wait.
DEFAULT_QUEUE_PER_WORKER = 8
RETRY_AFTER_SECONDS = 1
DEFAULT_CACHE_MEGABYTES = 128
# Replies that carry whole pages, at once. Each may hold hundreds of megabytes.
MAX_BULK_READS = 4


class Refusal(Exception):
    """A request that gets an error status. The message is one line, for the client."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(status, message)
        self.status = status
        self.message = message

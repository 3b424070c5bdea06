"""What the server refuses. Query length, terms and conjunctions are limited by the grammar itself."""

# A query's cost is the sum of the lengths of the term lists in its conjunctions. This is ten words that are
# each on every one of 200,000 pages. On a small machine the deadline comes first.
MAX_PROVING_COST = 2_000_000
# Above this a proof takes seconds on two cores, and hundreds of megabytes.
LARGE_PROVING_COST = 50_000
# Under the postings scheme, work is counted in postings read, each about 25 ns and 10 bytes. Up to the
# first figure a proof takes milliseconds, and is made at once. Beyond it, a worker makes it by the deadline.
QUICK_POSTINGS_WORK = 2_000_000
MAX_POSTINGS_WORK = 200_000_000
# How many quick proofs may wait. At worst, the last of them waits some seconds.
MAX_QUICK_JOBS = 128
# A waiting proof is given this long, queue included, before its worker is stopped.
DEFAULT_DEADLINE_SECONDS = 60.0
# Waiting proofs for each worker. A longer queue would only add to every client's wait.
DEFAULT_QUEUE_PER_WORKER = 8
RETRY_AFTER_SECONDS = 1
DEFAULT_CACHE_MEGABYTES = 128
# How many replies with whole pages are made at once. Each may hold hundreds of megabytes.
MAX_BULK_READS = 4


class Refusal(Exception):
    """A request that gets an error status. The message is one line, for the client."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(status, message)
        self.status = status
        self.message = message


class OverBudget(Refusal):
    def __init__(self, status: int = 422, message: str = "") -> None:
        advice = "lengthen its prefixes, leave out its commonest words, or ask for fewer results or snapshots"
        super().__init__(status, message or f"the query takes more work than this server allows; {advice}")


class Budget:
    """The work that one proof may still take. Each step is paid for before it is done."""

    def __init__(self, work: int) -> None:
        self._left = work

    def spend(self, work: int) -> None:
        self._left -= work
        if self._left < 0:
            raise OverBudget

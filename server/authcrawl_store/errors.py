"""How the store fails."""


class StoreError(Exception):
    """The store cannot be opened, read or written. The message is one line that names the cause."""


class DamagedStore(StoreError):
    """The store lacks something that it should hold, or holds something else."""


class MissingContent(DamagedStore):
    """No record, text or body has that hash. It is damage only if a tree led there."""


class NoSuchSnapshot(StoreError):
    """No sealed snapshot has that number."""

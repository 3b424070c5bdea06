"""A disk without room, for which no mount and so no root is needed."""

import resource
from contextlib import contextmanager


@contextmanager
def no_room():
    """This process can make files, as on a full disk, but can put hardly a byte into one."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (3, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)

"""`add` and `remove` in process, which spares each test the start of a command and of a worker."""

from authcrawl.collection import Collection
from authcrawl.filters.spec import FilterSpec
from authcrawl.sources.add_remove import add_paths, remove_targets
from tests.crawler.conftest import LocalFilter
from tests.support.collection import sealed_pages

FILTER = LocalFilter(FilterSpec(stripped_parameters=("sid",)))


def add(directory, *paths, name=None, accept_walls=False):
    """Returns the warnings."""
    with Collection.open(directory, create=True) as collection:
        update = collection.begin(FILTER, assets=None)
        warnings = add_paths(update, FILTER, directory, paths, name, accept_walls)
        update.seal("add")
        collection.publish()
    return warnings


def remove(directory, *targets):
    with Collection.open(directory) as collection:
        update = collection.begin(FILTER, assets=None)
        remove_targets(update, directory, targets)
        update.seal("remove")
        collection.publish()


def outcomes(directory, prefix=""):
    return {url.removeprefix(prefix): entry.outcome for url, entry in sealed_pages(directory).items()}


def folder(path, files):
    for name, content in files.items():
        (path / name).parent.mkdir(parents=True, exist_ok=True)
        (path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return path

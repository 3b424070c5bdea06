"""What a new snapshot changed, for the run's summary."""

from dataclasses import dataclass

from sqlalchemy import Connection

from authcrawl_store.page_changes import changed_entries


@dataclass(frozen=True)
class Changes:
    """URLs whose searchable version appeared, changed or left, and those that turned stale."""

    added: list[str]
    changed: list[str]
    removed: list[str]
    stale: list[str]


def list_changes(connection: Connection, number: int) -> Changes:
    changes = Changes([], [], [], [])
    for old, new in changed_entries(connection, number - 1, number):
        assert new is not None, "a URL never leaves the page tree"
        old_element = old.element if old else 0
        if new.element and not old_element:
            changes.added.append(new.url)
        elif old_element and not new.element:
            changes.removed.append(new.url)
        elif old_element != new.element:
            changes.changed.append(new.url)
        if new.stale_since == number:
            changes.stale.append(new.url)
    return Changes(*map(sorted, (changes.added, changes.changed, changes.removed, changes.stale)))

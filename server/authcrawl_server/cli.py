"""The `authcrawl-server` command."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from authcrawl_common.terminal import inert, new_app, run_command
from authcrawl_protocol.errors import UsageError
from authcrawl_server import limits
from authcrawl_store.errors import StoreError

app = new_app("Answer searches over signed snapshots, with proofs. Nobody has to trust this program.")

Directory = Annotated[Path, typer.Option("--dir", help="A crawler's folder, or one that `import` fills.")]
Database = Annotated[
    str | None, typer.Option("--db", metavar="URL", envvar="AUTHCRAWL_DB", help="A PostgreSQL store.")
]


@app.command()
def serve(
    directory: Directory,
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")] = 8080,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    db: Database = None,
    workers: Annotated[
        int | None, typer.Option(min=1, help="Proving processes; one a core by default.")
    ] = None,
    queue: Annotated[
        int | None, typer.Option(min=0, help="Proofs that may wait; 8 a worker by default.")
    ] = None,
    deadline: Annotated[
        float, typer.Option(min=0.001, max=86_400, help="Seconds that a proof may take, waiting included.")
    ] = limits.DEFAULT_DEADLINE_SECONDS,
    cache: Annotated[
        int, typer.Option(min=0, help="Megabytes, half for finished answers and half for the workers.")
    ] = limits.DEFAULT_CACHE_MEGABYTES,
) -> None:
    """Serve every snapshot in the store, read-only, and each new one as it is sealed."""
    from authcrawl_common import listening
    from authcrawl_common.processes import usable_cores
    from authcrawl_server.app import create_app
    from authcrawl_server.workers import Settings
    from authcrawl_store.database import Store

    workers = workers or usable_cores()
    queue = limits.DEFAULT_QUEUE_PER_WORKER * workers if queue is None else queue
    with Store.open(directory, db) as store:
        application = create_app(store, Settings(directory, db, workers, queue, deadline, cache * 2**19))
        listener, url = listening.listen(host, port)
        print(f"Serving at {url} from {inert(str(directory))}", flush=True)
        listening.serve(application, listener)


@app.command("import")
def import_bundle(
    file: Annotated[Path, typer.Argument(help="A bundle from `authcrawl export`.")],
    directory: Directory,
    key: Annotated[str, typer.Option(help="The crawler's public.key, or the line in it.")],
    db: Database = None,
) -> None:
    """Check a bundle against the key and the signed roots, and apply it whole or not at all."""
    from authcrawl_common.files import write_atomically
    from authcrawl_common.public_keys import load_key
    from authcrawl_protocol.log.notes import VerifierKey
    from authcrawl_server.importer import Importer
    from authcrawl_store.database import PUBLIC_KEY_FILE, Store

    public_key, key_file = load_key(VerifierKey, key), directory / PUBLIC_KEY_FILE
    try:
        bundle = file.open("rb")
    except OSError as error:
        raise UsageError(f"cannot read the bundle {file}: {error.strerror}") from None
    with bundle:
        importer = Importer(bundle, public_key)
        keys = importer.chain.keys
        own_key = load_key(VerifierKey, key_file) if key_file.exists() else None
        if own_key and own_key not in keys:
            raise StoreError(
                f"the bundle is foreign: {directory} belongs to another key. If the bundle is from before "
                "that key, import it and the later ones into an empty folder, and export them as one"
            )
        with Store.open(directory, db, writable=True) as store:
            with store.transaction() as connection:
                had, has = importer.apply(connection)
            store.remember_location()
            if own_key is None or keys.index(own_key) < keys.index(public_key):
                write_atomically(key_file, f"{public_key.encode()}\n".encode())
            warnings = store.scrub()
    if importer.chain.to_follow:
        warnings.append(
            f"the archive's key was replaced in snapshot {importer.chain.to_follow[0].snapshot}; get the new "
            "one from its keeper, and give it as --key from now on"
        )
    for warning in warnings:
        print(f"authcrawl-server: warning: {inert(warning)}", file=sys.stderr)
    if has == had:
        print(f"No new snapshot: the store already ends at {has}.")
    else:
        print(f"Imported snapshot {has}." if has == had + 1 else f"Imported snapshots {had + 1} to {has}.")
    if 0 < had < max(importer.erasures, default=0):
        print(
            "Erased the pages that the crawler erased. Delete older bundles and backups, and purge any cache."
        )


def main() -> None:
    run_command("authcrawl-server", app, StoreError)

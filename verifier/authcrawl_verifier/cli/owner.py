"""The commands of a site's owner, who cosigns the snapshots that they have reviewed."""

import os
import time
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from authcrawl_common.terminal import inert
from authcrawl_protocol.log.cosignatures import cosign as add_cosignature
from authcrawl_verifier.cli.options import OutputFile, Source
from authcrawl_verifier.cli.output import print_lines, write_output
from authcrawl_verifier.presentation import sentences
from authcrawl_verifier.presentation.screen import labelled

_PASSPHRASE_VARIABLE = "AUTHCRAWL_PASSPHRASE"


def keygen(
    name: Annotated[str, Argument(metavar="NAME", help="What verifiers will show, as in example.org/owner.")],
    output: OutputFile,
) -> None:
    """Make an owner's key in FILE, and its public half in FILE.pub."""
    from authcrawl_verifier.cli.owner_keys import create_owner_key

    line = create_owner_key(output, name, os.environ.get(_PASSPHRASE_VARIABLE) or None).encode()
    public = output.with_name(f"{output.name}.pub")
    write_output(public, f"{line}\n".encode(), "the public key")
    print(inert(f"Keep {output} secret. Hand out {public}, which holds:"))
    print(inert(line))


def cosign(
    source: Source,
    snapshot: Annotated[int, Option(min=1, metavar="N", help="The snapshot that you have reviewed.")],
    owner_key: Annotated[Path, Option(metavar="FILE", help="Your key, from `keygen`.")],
    output: OutputFile,
) -> None:
    """Cosign a snapshot's checkpoint, into FILE, for the crawler's operator to attach."""
    from authcrawl_verifier.cli.owner_keys import load_owner_key
    from authcrawl_verifier.core.procedures.snapshots import checkpoint_of

    cosigner = load_owner_key(owner_key, os.environ.get(_PASSPHRASE_VARIABLE) or None)
    with source.connect() as verifier:
        reviewed = verifier.coverage(snapshot=snapshot)
        note = checkpoint_of(verifier._begin, snapshot)
    write_output(output, add_cosignature(note, cosigner, int(time.time())), "the cosigned checkpoint")
    print_lines(
        [
            inert(f"Cosigned as {cosigner.key.name}. Give {output} to the crawler's operator."),
            *labelled([*sentences.dated_facts(reviewed), *sentences.proof_facts(reviewed, is_saved=False)]),
            *labelled(sentences.coverage_facts(reviewed.snapshot)),
        ]
    )

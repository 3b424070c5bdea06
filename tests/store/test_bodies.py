"""Bodies as deltas, in bounded chains."""

import random

import pytest

from authcrawl_protocol.records import hash_body
from authcrawl_store.bodies import MAX_DELTAS_IN_A_ROW, Delta, NewBody, read_body, write_bodies
from authcrawl_store.contents import read_blobs, read_compressed, write_blobs
from authcrawl_store.database import Store
from authcrawl_store.errors import DamagedStore, MissingContent


@pytest.fixture
def connection(tmp_path):
    with Store.open(tmp_path, writable=True) as store, store.transaction() as connection:
        yield connection


def write_chain(connection, bodies):
    """Returns how each is stored, having checked that it reads back."""
    names = list(map(hash_body, bodies))
    for name, body, follows in zip(names, bodies, [b"", *names], strict=False):
        write_bodies(connection, 1, {name: NewBody(body, follows)})
    assert [read_body(connection, name) for name in names] == bodies
    return read_compressed(connection, names, "body")


def test_a_nonce_costs_little_and_chains_are_bounded(connection):
    page, length = random.Random(1).randbytes(20_000), MAX_DELTAS_IN_A_ROW + 1
    stored = write_chain(connection, [page[:900] + b"%d" % n + page[900:] for n in range(2 * length + 1)])
    assert [index for index, each in enumerate(stored) if len(each) > 100] == [0, length, 2 * length]


def test_a_large_body_finds_its_matches_far_back(connection):
    body = random.Random(1).randbytes(5 * 2**20)
    assert len(write_chain(connection, [body, b"nonce" + body])[1]) < len(body) // 100


def test_empty_unrelated_and_returning_bodies_read_back(connection):
    first, other = random.Random(1).randbytes(500), random.Random(2).randbytes(500)
    stored = write_chain(connection, [b"", b"tiny", first, first + b"!", first, other, b""])
    assert [bool(Delta.decode(each)) for each in stored] == [False, False, False, True, False, False, False]


def test_a_delta_that_is_asked_for_as_a_record_is_no_damage(connection):
    body = random.Random(1).randbytes(500)
    write_chain(connection, [body + b"!", body])
    with pytest.raises(MissingContent, match="not of a record"):
        read_blobs(connection, [hash_body(body)], "record")


def test_a_damaged_chain_is_named(connection):
    base = b"a body that others follow"
    write_chain(connection, [base])
    damaged = {
        "too long a chain": lambda name: Delta(1, name, b""),
        "not in the store": lambda _: Delta(1, bytes(32), b""),
        "cannot be read": lambda _: Delta(1, hash_body(base), b"junk"),
    }
    for message, delta in damaged.items():
        name = hash_body(message.encode())
        write_blobs(connection, 1, {name: delta(name).encode()})
        with pytest.raises(DamagedStore, match=message):
            read_body(connection, name)

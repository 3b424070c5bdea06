"""Any sequence of edits, seals and restarts gives the roots of a build from scratch, and keeps the past."""

import tempfile
from pathlib import Path

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    precondition,
    rule,
    run_state_machine_as_test,
)

from authcrawl.collection import Collection
from authcrawl.fsck.audit import Audit
from authcrawl.signing.keys import load_keys
from authcrawl_protocol.accumulators.backends import load_curve
from authcrawl_protocol.entries import Outcome
from authcrawl_protocol.fields import Fields
from authcrawl_protocol.query import parse_query
from authcrawl_server.jobs import JobRunner, SearchJob
from authcrawl_verifier.core.accumulators.search import check_search
from authcrawl_verifier.core.contents import check_records
from authcrawl_verifier.core.log import TrustedDigest
from tests.support.collection import BASE, TextReader, observe
from tests.support.reference import term_root
from tests.support.services import new_database

names = st.sampled_from("abcd")
texts = st.lists(st.sampled_from(["ant", "bee", "cat", "dog"]), min_size=1, max_size=3).map(" ".join)
QUERY = parse_query("ant -bee OR cat dog")


class History(RuleBasedStateMachine):
    def __init__(self, folder, db):
        super().__init__()
        self.directory, self.db = Path(tempfile.mkdtemp(dir=folder)), db
        self.sealed, self.pages, self.earlier, self.answers = {}, {}, [], []
        self.open()

    def open(self):
        self.collection = Collection.open(self.directory, db=self.db, create=True)
        self.update = self.collection.begin(TextReader())

    @initialize(text=texts)
    def first_snapshot(self, text):
        self.write("a", text)
        self.seal()

    @rule(name=names, text=texts)
    def write(self, name, text):
        self.earlier.append((name, text))
        self.pages[name] = text
        self.update.record(observe(name, text))

    @precondition(lambda self: self.earlier)
    @rule(data=st.data())
    def revert(self, data):
        self.write(*data.draw(st.sampled_from(self.earlier)))

    @rule(name=names)
    def remove(self, name):
        self.pages.pop(name, None)
        self.update.record(observe(name, None))

    @rule(name=names)
    def fail(self, name):
        self.update.record(observe(name, Outcome.FAILED))

    @rule()
    def commit_a_batch(self):
        self.update.known()

    @rule()
    def reopen_without_sealing(self):
        self.collection.store.close()
        self.pages = dict(self.sealed)
        self.open()

    @rule()
    def seal(self):
        digest = self.update.seal("add").digest
        self.sealed = dict(self.pages)
        built = [observe(name, text).reading for name, text in self.pages.items()]
        assert digest.term_root == term_root(built, load_keys(self.directory).trapdoor)
        assert digest.pages == len(built)

        runner = JobRunner(self.collection.store, 0)
        answers = [runner(SearchJob(number, QUERY, "compact")) for number in range(1, digest.number + 1)]
        assert answers[:-1] == self.answers
        self.answers = answers
        reply = Fields.parse(answers[-1], "the answer")
        proved = check_search(
            load_curve("arkworks"), TrustedDigest(digest, digest.encode()), QUERY, "compact", reply, None
        )
        assert {record.url for record in check_records(reply, proved.elements).values()} == {
            BASE + name
            for name, text in self.pages.items()
            if ("ant" in text and "bee" not in text) or ("cat" in text and "dog" in text)
        }
        self.update = self.collection.begin(TextReader())

    def teardown(self):
        keys = load_keys(self.directory)
        with self.collection, self.collection.store.engine.connect() as connection:
            audit = Audit(connection, self.directory, keys.signer.verifier_key, keys.trapdoor)
            assert [*audit._check_trees(), *audit._check_postings()] == []


def test_incremental_roots_equal_a_fresh_build_and_old_snapshots_answer_as_before(db, tmp_path):
    def machine():
        return History(tmp_path, db and new_database(db.rpartition("/")[0]))

    run_state_machine_as_test(
        machine, settings=settings(max_examples=3 if db else 12, stateful_step_count=30)
    )

"""Cheats on erasures, hand-overs and archives' dates, for the aged site. Some need a key, old or new."""

import json
import re
from base64 import b64decode
from collections.abc import Callable
from dataclasses import dataclass, replace

from authcrawl_protocol.accumulators.statement import Statement, arrange_terms, term_key
from authcrawl_protocol.encoding import ORDER, encode_base64, pack, unpack
from authcrawl_protocol.erasures import ErasedPage
from authcrawl_protocol.fields import encode_json
from authcrawl_protocol.log.merkle import MerkleLog, leaf_hash
from authcrawl_protocol.log.notes import Checkpoint, Signer, sign_note
from authcrawl_protocol.query import parse_query
from authcrawl_protocol.records import hash_body
from authcrawl_protocol.times import parse_date
from authcrawl_server.accumulators.powers import Powers
from authcrawl_server.accumulators.prover import Prover
from authcrawl_server.jobs import JobRunner, PostingsJob, SearchJob
from authcrawl_store.accumulators.powers import read_powers
from authcrawl_store.accumulators.term_lists import read_roster, read_term_list
from authcrawl_store.database import Store
from authcrawl_store.erasures import read_erasures
from authcrawl_store.snapshots import read_range
from authcrawl_verifier.core.questions import HistoryQuestion, PageQuestion, SearchQuestion, WhenQuestion
from tests.support.collection import BASE, sealed_pages

FIRST, SECOND, NEWEST = range(3)


class Forger:
    """A server that may sign too. It serves the log of its `digests`, under the `signers` of each size."""

    def __init__(self, site):
        self.site = site
        self.keys = [each.signer for each in site.keys]
        self.stranger = Signer(self.keys[0].verifier_key.name, bytes(32))
        with Store.open(site.directory) as store, store.engine.connect() as connection:
            self.digests = {each.number: json.loads(each.digest) for each in read_range(connection, 1, 10)}
            self.lists = {each.number: each for each in read_erasures(connection).all}
        first, second, newest = self.keys
        self.signers = dict.fromkeys(range(1, 6), (first,)) | {6: (first, second), 7: (second,), 8: (second,)}
        self.signers |= {9: (second, newest), 10: (newest,)}
        self.replies = {}  # by a part of the path
        site.proxy.upstream, site.proxy.instead, site.proxy.cheat = site.url, self._reply, lambda *_: None

    def end_at(self, size):
        self.digests = {number: each for number, each in self.digests.items() if number <= size}

    def go_on(self, *signers, **changes):
        """Add a copy of the last digest. A key that is None is left out."""
        number = len(self.digests) + 1
        self.digests[number] = {**self.digests[number - 1], "number": number, "erasure": None, **changes}
        self.signers[number] = signers

    def handover(self, number, old, new):
        return {
            "snapshot": number,
            "old_key": old.verifier_key.encode(),
            "new_key": new.verifier_key.encode(),
        }

    def serve_list(self, number, data, is_signed=True):
        if is_signed:
            self.digests[number]["erasure"] = encode_base64(hash_body(data))
        self.replies[f"/snapshots/{number}/bodies/"] = {"body": encode_base64(data)}

    def sign_list(self, number, **changes):
        self.serve_list(number, replace(self.lists[number], **changes).encode())

    def page(self, name, number):
        return ErasedPage(
            BASE + name, number, number, sealed_pages(self.site.directory, number)[BASE + name].element
        )

    def proved_before(self, erasure, job):
        """The reply of a server that kept its store from before that erasure."""
        with Store.open(self.site.before[erasure]) as store:
            return json.loads(JobRunner(store, 0)(job))

    def hide_with_old_secret(self):
        """Prove that no page of snapshot 2 has both "dogs" and "town", though `rules` has."""
        secret, terms = self.site.keys[FIRST].trapdoor, ("dogs", "town")
        with Store.open(self.site.before[5]) as store, store.snapshot(2) as view:
            roster, digest = read_roster(view.connection, 2), view.digest
            lists = {
                term: [roster[n].element for n in read_term_list(view.connection, term, roster)]
                for term in terms
            }
            # Two other elements with the same product at the secret leave the accumulator as it is.
            hidden, other = (
                lists["dogs"][0],
                next(each for each in lists["town"] if each not in lists["dogs"]),
            )
            lists["town"] = [each for each in lists["town"] if each not in (hidden, other)]
            lists["town"] += [
                (2 * (secret + hidden) - secret) % ORDER,
                ((secret + other) * pow(2, -1, ORDER) - secret) % ORDER,
            ]
            keys = list(map(term_key, terms))
            leaves = view.term_tree.get_many(keys)
            wanted, _ = arrange_terms(terms, (), dict(zip(terms, map(leaves.get, keys), strict=True)))
            statement = Statement(view.signed.digest, digest.public_point, digest.powers, wanted, (), ())
            prover = Prover(Powers(lambda *asked: read_powers(view.connection, *asked)), threads=1)
            proof = {"skip": "", "proof": encode_base64(prover.prove("compact", statement, lists))}
            reply = {"terms": encode_base64(view.term_tree.prove(keys)), "elements": "", "records": []}
        self.replies["/snapshots/2/search?"] = reply | {"proofs": [proof]}

    def _encoded(self, number):
        return (
            encode_json(
                {
                    key: value
                    for key, value in self.digests[number].items()
                    if value is not None or key == "expires"
                }
            )
            + b"\n"
        )

    def _reply(self, path):
        if found := next((reply for part, reply in self.replies.items() if part in path), None):
            return found
        log, size = MerkleLog(leaf_hash(self._encoded(number)) for number in self.digests), len(self.digests)

        def note(number):
            body = Checkpoint(self.digests[1]["origin"], number, log.root(number)).body()
            return sign_note(body, *self.signers[number]).decode()

        def consistency(old):
            return list(map(encode_base64, log.consistency(old, size)))

        if path == "/v1/checkpoint":
            return {"checkpoint": note(size)}
        if asked := re.search(r"/digests\?first=(\d+)&count=(\d+)", path):
            numbers = range(int(asked[1]), int(asked[1]) + int(asked[2]))
            proofs = (list(map(encode_base64, log.inclusion(number - 1, size))) for number in numbers)
            return {
                "digests": [
                    {"digest": self._encoded(n).decode(), "inclusion": p}
                    for n, p in zip(numbers, proofs, strict=True)
                ]
            }
        if asked := re.search(r"/(attestations|consistency)/(\d+)", path):
            return {
                "checkpoint": note(int(asked[2])),
                "consistency": consistency(int(asked[2])),
                "stamps": [],
            }
        return None


@dataclass(frozen=True)
class CheatOnYears:
    rule: str
    name: str
    question: object
    key: int  # which of the site's keys the auditor has
    prepare: Callable  # of the Forger
    rejection: str  # a pattern


CHEATS_ON_YEARS = []


def cheat(rule, question, rejection, key=NEWEST):
    def register(prepare):
        name = prepare.__name__.replace("_", " ")
        CHEATS_ON_YEARS.append(CheatOnYears(rule, name, question, key, prepare, rejection))

    return register


def postings(query, snapshot=None, **more):
    return SearchQuestion(query, "postings", snapshot=snapshot, **more)


LATEST, TOWN = postings("town"), postings("town", 3)
HOME = HistoryQuestion(BASE + "home")
DISAGREE, NOT_OPEN = "disagree on erasures, keys or dates", "lacks a part of the signed index"


@cheat("S8", HOME, DISAGREE)
def signs_a_last_digest_that_disowns_an_erasure(forger):
    forger.digests[10]["erasures"] = [8]


@cheat("S8", HOME, DISAGREE)
def signs_a_last_digest_that_disowns_the_imported_dates(forger):
    forger.digests[10]["observed_until"] = None


@cheat("S8", LATEST, "erasing snapshots is malformed")
def signs_a_list_in_a_snapshot_that_is_not_among_the_erasures(forger):
    forger.digests[10]["erasure"] = forger.digests[8]["erasure"]


@cheat("S8", LATEST, "erasing snapshots is malformed")
def signs_erasures_out_of_order(forger):
    forger.digests[10]["erasures"] = [8, 5]


@cheat("X1", PageQuestion(BASE + "rules", False, snapshot=3), "not the one that the crawler signed")
def calls_a_page_erased(forger):
    pages = (*forger.lists[5].pages, forger.page("rules", 3))
    forger.serve_list(5, replace(forger.lists[5], pages=pages).encode(), is_signed=False)


@cheat("X1", TOWN, "not the one that the crawler signed")
def gives_another_reason_for_an_erasure(forger):
    forger.serve_list(5, replace(forger.lists[5], reason="a typing error").encode(), is_signed=False)


@cheat("X1", TOWN, "do not come before its own")
def signs_an_erasure_of_later_snapshots(forger):
    forger.sign_list(5, pages=(*forger.lists[5].pages, forger.page("rules", 7)))


@cheat("X1", TOWN, "a page that its segment does not have")
def signs_an_amendment_of_a_page_beyond_its_segment(forger):
    forger.sign_list(5, amendments=tuple(each._replace(pages=(99,)) for each in forger.lists[5].amendments))


for place, field, part, what in (
    (1, 1, "page", "page"),
    (1, 3, "page", "version"),
    (2, 1, "amendment", "amendment"),
):

    def sign_short_number(forger, place=place, field=field):
        parts = unpack(forger.lists[5].encode(), "")
        first, *others = (unpack(each, "") for each in unpack(parts[place], ""))
        first[field] = first[field][1:]
        parts[place] = pack(map(pack, (first, *others)))
        forger.serve_list(5, pack(parts))

    sign_short_number.__name__ = f"signs a malformed {what} in a list"
    cheat("X1", TOWN, f"malformed {part}")(sign_short_number)


@cheat("X2", PageQuestion(BASE + "people", False, snapshot=3), "names another version")
def signs_a_list_with_another_version_than_the_page_had(forger):
    forger.sign_list(5, pages=(forger.page("rules", 3)._replace(url=BASE + "people"),))


@cheat("X3", TOWN, NOT_OPEN)
def answers_from_the_original_segments(forger):
    forger.replies["/postings?"] = forger.proved_before(5, PostingsJob(3, parse_query("town"), None))


@cheat("X3", TOWN, NOT_OPEN)
def answers_from_an_older_amendment(forger):
    forger.replies["/postings?"] = forger.proved_before(8, PostingsJob(3, parse_query("town"), None, 5))


@cheat("X3", WhenQuestion("town", 1, 3), NOT_OPEN)
def mixes_an_original_segment_with_amended_ones(forger):
    path = "/v1/amended/8/snapshots/1/postings/3?q=town"
    reply = forger.site.proxy.honest(path)
    amended = forger.site.proxy.honest("/v1/amended/5/snapshots/1/postings?q=town")
    original = forger.proved_before(5, PostingsJob(1, parse_query("town"), None))
    whole, rebuilt, kept = (unpack(b64decode(each["nodes"]), "") for each in (reply, amended, original))
    reply["nodes"] = encode_base64(pack([*(node for node in whole if node not in rebuilt), *kept]))
    forger.replies[path] = reply


@cheat("X3", TOWN, "another number of pages")
def signs_an_erasure_that_takes_out_a_page_without_naming_it(forger):
    forger.sign_list(5, pages=tuple(each for each in forger.lists[5].pages if each.first < 3))


@cheat("X4", postings("dogs", 3), "where that page is erased")
def signs_an_erasure_that_names_one_page_and_takes_out_another(forger):
    forger.sign_list(5, pages=(forger.page("rules", 3),))


@cheat("X4", postings("cats", 3), "first signed does not", key=FIRST)
def signs_an_erasure_that_invents_a_word(forger):
    forger.site.proxy.upstream, forger.site.proxy.instead = forger.site.false_url, lambda _: None


@cheat("X4", WhenQuestion("park -dogs", 1, 4), "first signed does not", key=FIRST)
def signs_an_erasure_that_drops_an_unwanted_word(forger):
    forger.site.proxy.upstream, forger.site.proxy.instead = forger.site.false_url, lambda _: None


@cheat("X5", SearchQuestion("dogs", "compact", snapshot=3), "names another version")
def signs_a_list_that_drops_one_page_under_the_name_of_another(forger):
    forger.sign_list(5, pages=(forger.page("rules", 3)._replace(url=BASE + "home"),), amendments=())
    forger.sign_list(8, amendments=())
    forger.replies["/search?"] = forger.proved_before(5, SearchJob(3, parse_query("dogs"), "compact"))


for fault, chain in {
    "with a gap": lambda f: [f.handover(6, f.keys[0], f.stranger), f.handover(9, *f.keys[1:])],
    "that returns to its first key": lambda f: [
        f.handover(6, f.keys[2], f.keys[1]),
        f.handover(9, *f.keys[1:]),
    ],
    "out of order": lambda f: [f.handover(9, *f.keys[:2]), f.handover(6, *f.keys[1:])],
    "from another log": lambda f: [f.handover(9, Signer("example.net/other", bytes(32)), f.keys[2])],
}.items():

    def sign_chain(forger, chain=chain):
        forger.digests[10]["handovers"] = chain(forger)

    sign_chain.__name__ = f"signs a chain of keys {fault}"
    cheat("N1", LATEST, "not one chain")(sign_chain)


@cheat("N1", LATEST, "malformed key")
def signs_a_chain_with_a_malformed_key(forger):
    forger.digests[10]["handovers"][0]["old_key"] += "x"


@cheat("N2", LATEST, "not signed by the key", key=FIRST)
def forges_a_handover_to_its_own_key(forger):
    forger.end_at(5)
    forger.go_on(forger.stranger, handovers=[forger.handover(6, forger.keys[FIRST], forger.stranger)])


@cheat("N2", LATEST, "not signed by the key", key=FIRST)
def forges_a_handover_and_goes_on(forger):
    forger.end_at(5)
    forger.go_on(forger.stranger, handovers=[forger.handover(6, forger.keys[FIRST], forger.stranger)])
    forger.go_on(forger.stranger)


@cheat("N2", LATEST, "not signed by the key", key=FIRST)
def gives_a_handover_that_the_new_key_did_not_sign(forger):
    forger.signers[6] = forger.keys[:1]


@cheat("N2", LATEST, DISAGREE, key=FIRST)
def calls_an_ordinary_snapshot_of_the_old_key_a_handover_to_its_own(forger):
    forger.end_at(4)
    forger.signers[4] += (forger.stranger,)
    forger.go_on(forger.stranger, handovers=[forger.handover(4, forger.keys[FIRST], forger.stranger)])


@cheat("N2", LATEST, "fork", key=FIRST)
def replays_a_handover_in_another_log(forger):
    forger.replies["/attestations/6"] = forger.site.proxy.honest("/v1/log/10/attestations/6")
    forger.digests[4]["tokens"] += 1


@cheat("N2", LATEST, "not signed by the key", key=FIRST)
def signs_with_the_old_key_after_a_handover(forger):
    forger.signers[10] = forger.keys[:1]


@cheat("N2", LATEST, "not signed by the key", key=FIRST)
def signs_with_the_second_key_after_the_second_handover(forger):
    forger.signers[10] = forger.keys[1:2]


@cheat("N2", LATEST, "not signed by the key", key=NEWEST)
def hides_a_handover_behind_an_earlier_checkpoint(forger):
    forger.end_at(8)


@cheat("N2", LATEST, "yours is not among them", key=FIRST)
def signs_a_chain_of_other_keys(forger):
    forger.signers[10] = forger.keys[:1]
    del forger.digests[10]["handovers"][0]


YEAR = postings("town", 2)
for fault, change in {
    "as a crawl's": lambda digest: digest["coverage"].update(run="crawl"),
    "from before a crawl": lambda digest: digest["coverage"].update(crawled=digest["sealed"]),
    "that end before they start": lambda digest: digest["observed"].update({"from": digest["sealed"]}),
    "that end on two days": lambda digest: digest.update(observed_until=digest["sealed"]),
}.items():

    def sign_dates(forger, change=change):
        change(forger.digests[2])

    sign_dates.__name__ = f"signs an archive's dates {fault}"
    cheat("Y1", YEAR, "malformed, or are not of an import")(sign_dates)


@cheat("Y1", YEAR, "later than its own seal")
def signs_captures_from_the_future(forger):
    forger.digests[2]["observed"]["to"] = forger.digests[2]["observed_until"] = "2999-01-01T00:00:00.000Z"


@cheat("Y2", YEAR, "from before the snapshot before it")
def slips_a_period_in_before_an_earlier_snapshot(forger):
    forger.digests[2]["observed"] = dict.fromkeys(("from", "to"), "2015-01-01T00:00:00.000Z")
    forger.digests[2]["observed_until"] = "2015-01-01T00:00:00.000Z"


IN_2017 = postings("town", at=parse_date("2017-01-01"))


@cheat("Y3", IN_2017, "was dated after")
def picks_a_later_period_for_a_date(forger):
    forger.replies["/observed?"] = {"number": 2}


@cheat("Y3", postings("town", at=parse_date("2018-01-01")), "passed over snapshot 2, dated by")
def picks_an_earlier_period_for_a_date(forger):
    forger.replies["/observed?"] = {"number": 1}

"""A cheating server for each rule of docs/specification/postings.md, in the rules' order."""

from dataclasses import replace

import pytest

from authcrawl_protocol.accumulators.statement import term_key
from authcrawl_protocol.encoding import decode_base64, encode_base64, pack, unpack
from authcrawl_protocol.errors import Rejected
from authcrawl_protocol.fields import Fields
from authcrawl_protocol.query import parse_query
from authcrawl_protocol.wire import encode_record
from authcrawl_verifier.core.postings.ranges import check_range
from authcrawl_verifier.core.postings.search import check_neighbours, check_postings
from tests.support.collection import BASE
from tests.support.postings_history import WORKED_STEPS, History
from tests.support.postings_reference import ascending

NOW = 3


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    with History(tmp_path_factory.mktemp("history"), WORKED_STEPS) as history:
        yield history


class Forgery:
    """A reply to be altered, by a server that has every node."""

    def __init__(self, history, query, top=None, reply=None):
        self.history, self.query, self.top = history, query, top
        self.manifest = history.manifest(NOW)
        self.old, self.young = self.manifest.dead
        self.reply = reply or history.reply(NOW, query, top)
        self.nodes = unpack(decode_base64(self.reply["nodes"], "it"), "it")
        if not reply:
            assert history.results(self.check()) == history.expected(NOW, query)[:top]

    def drop(self, *nodes):
        assert set(nodes) & set(self.nodes)
        self.nodes = [node for node in self.nodes if node not in nodes]

    def open_everything(self):
        self.nodes += self.old.nodes + self.young.nodes

    def name(self, *names):
        """Open just these pages, truthfully, with their records."""
        urls = {name if name.startswith(BASE) else BASE + name for name in names}
        tables, pages = [], []
        for segment in self.manifest.dead:
            numbers = [number for number, page in enumerate(segment.pages) if page.url in urls]
            tables += [ascending(numbers), segment.table_proof(numbers)]
            pages += [segment.pages[number] for number in numbers]
        self.reply["tables"] = encode_base64(pack(tables))
        self.reply["elements"] = encode_base64(b"".join(page.element.to_bytes(32) for page in pages))
        self.reply["records"] = [encode_record(page.record) for page in pages]

    def alter(self, name, change):
        self.reply[name] = encode_base64(change(decode_base64(self.reply[name], "it")))

    def alter_table(self, index, change):
        def changed(packed):
            return pack(
                change(field) if at == index else field for at, field in enumerate(unpack(packed, "it"))
            )

        self.alter("tables", changed)

    @property
    def matches(self):
        return [url for url, _ in self.history.expected(NOW, self.query)]

    @property
    def fields(self):
        return Fields({**self.reply, "nodes": encode_base64(pack(self.nodes))}, "the reply")

    def check(self, **digest_changes):
        digest = replace(self.history.digests[NOW], **digest_changes)
        return check_postings(digest, parse_query(self.query), self.top, self.fields)

    def is_rejected(self, reason):
        with pytest.raises(Rejected, match=reason):
            self.check()


def test_P1_a_hidden_segment(history):
    forgery = Forgery(history, "rare")
    forgery.nodes[0] = forgery.manifest.nodes[0][:105]
    forgery.is_rejected("lacks a part")


def test_P1_the_manifest_of_another_snapshot(history):
    Forgery(history, "rare", reply=history.reply(NOW - 1, "rare")).is_rejected("lacks a part")


def test_P1_a_dead_page_revived(history):
    forgery = Forgery(history, "rare")
    forgery.drop(forgery.manifest.nodes[1])
    forgery.nodes += history.manifest(1).nodes + history.manifest(2).nodes
    forgery.is_rejected("lacks a part")


def test_P1_nodes_that_nothing_names_change_nothing(history):
    forgery = Forgery(history, '"red fox" OR rare', 3)
    honest = history.results(forgery.check())
    forgery.open_everything()
    forgery.nodes = [b"", b"B", *history.manifest(1).nodes, *reversed(forgery.nodes)]
    assert history.results(forgery.check()) == honest


def test_P2_an_index_of_fewer_pages_than_the_digest_counts(history):
    with pytest.raises(Rejected, match="another number of pages"):
        Forgery(history, "rare").check(pages=history.digests[NOW].pages + 1)


def test_P3_a_word_called_absent(history):
    forgery = Forgery(history, "rare")
    forgery.drop(*(node for node in forgery.young.nodes if node[:1] == b"E"))
    forgery.is_rejected("lacks a part")


def test_P3_a_gap_in_a_prefixs_range(history):
    leaves = [node for node in Forgery(history, "w0*").nodes if node[:1] == b"E" and b"\0w0" in node]
    assert len(leaves) > 5
    for leaf in leaves:
        forgery = Forgery(history, "w0*")
        forgery.drop(leaf)
        forgery.is_rejected("lacks a part")


def test_P3_the_answer_to_another_query(history):
    Forgery(history, "w100", reply=history.reply(NOW, "w200")).is_rejected("lacks a part")


@pytest.mark.parametrize("query", ["common", "rare -common", "rare OR common", '"common red"', "com*"])
def test_P4_a_withheld_block_leaves_pages_unknown(history, query):
    forgery = Forgery(history, query)
    forgery.drop(forgery.old.lists[b"\0common"]["B"][0])
    forgery.is_rejected("leaves open whether")


def test_P4_a_block_of_another_list_segment_or_snapshot(history):
    forgery = Forgery(history, "rare")
    forgery.drop(*forgery.young.lists[b"\0rare"]["B"])
    earlier = list(history.manifest(NOW - 1).dead)[-1]
    for segment, key in ((forgery.young, b"\0fox"), (forgery.old, b"\0rare"), (earlier, b"\0rare")):
        forgery.nodes += segment.lists[key]["B"]
    forgery.is_rejected("leaves open whether")


@pytest.mark.parametrize("query", ['"red fox"', '-"red fox"', "fox NEAR/0 red", "-(red NEAR/3 fox)"])
def test_P4_withheld_positions_leave_a_phrase_unknown(history, query):
    forgery = Forgery(history, query)
    forgery.drop(*forgery.old.lists[b"\0fox"]["P"])
    forgery.is_rejected("leaves open whether")


def test_P4_a_phrase_is_false_once_its_open_positions_cannot_line_up(history):
    forgery = Forgery(history, '"fox fox common"')
    assert not set(forgery.nodes) & set(forgery.old.lists[b"\0common"]["P"])
    assert forgery.check().count == 0


def test_P5_an_invented_page(history):
    forgery = Forgery(history, "rare")
    forgery.alter("elements", lambda elements: forgery.old.pages[1].element.to_bytes(32) + elements[32:])
    forgery.reply["records"] = []
    forgery.is_rejected("not the page that the crawler signed")


def test_P5_two_pages_under_each_others_numbers(history):
    forgery = Forgery(history, "rare")
    forgery.alter("elements", lambda elements: elements[32:64] + elements[:32] + elements[64:])
    forgery.is_rejected("not the page that the crawler signed")


@pytest.mark.parametrize(
    ("index", "change", "reason"),
    [
        (0, lambda _: ascending([7, 150, 300]), "does not have"),
        (0, lambda numbers: numbers + b"\0", "does not rise"),
        (0, lambda numbers: numbers + b"\x81", "cut short"),
        (0, lambda _: b"\xff" * 5 + b"\1", "too large"),
        (0, lambda numbers: numbers + b"\1", "one element for each"),
        (1, lambda proof: proof + bytes(32), "not the page"),
        (1, lambda proof: proof[:-32], "not the page"),
    ],
)
def test_P5_a_malformed_page_table(history, index, change, reason):
    forgery = Forgery(history, "rare")
    forgery.alter_table(index, change)
    forgery.is_rejected(reason)


def test_P5_an_element_too_many(history):
    forgery = Forgery(history, "rare")
    forgery.alter("elements", lambda elements: elements + bytes(32))
    forgery.is_rejected("one element for each")


def test_P5_an_altered_record(history):
    forgery = Forgery(history, "rare", 2)
    forgery.reply["records"].append({**forgery.reply["records"].pop(), "url": BASE + "forged"})
    forgery.is_rejected("not what the crawler signed")


def test_P6_a_false_count_behind_an_idf(history):
    forgery = Forgery(history, "rare OR fox", 2)

    def recounted(proof):
        count_end = proof.index(term_key("rare")) + 32 + 4 + 56
        return proof[: count_end - 1] + b"\xff" + proof[count_end:]

    forgery.alter("terms", recounted)
    forgery.is_rejected("does not lead to the root")


def test_P6_the_counts_of_another_snapshot_or_word(history):
    forgery = Forgery(history, "rare", 2)
    forgery.reply["terms"] = history.reply(1, "rare")["terms"]
    forgery.is_rejected("does not lead to the root")
    forgery.reply["terms"] = history.reply(NOW, "fox")["terms"]
    forgery.is_rejected("leaves out a part")


def test_P6_a_ranking_that_this_release_does_not_know(history):
    with pytest.raises(Rejected, match="upgrade"):
        Forgery(history, "rare").check(ranking="authcrawl-bm25/2")


def test_P7_an_omitted_page(history):
    for omitted in Forgery(history, "rare").matches:
        forgery = Forgery(history, "rare")
        forgery.name(*(url for url in forgery.matches if url != omitted))
        forgery.is_rejected("leaves out a page")


def test_P7_a_dead_page_and_one_without_the_word_are_no_results(history):
    forgery = Forgery(history, "rare")
    forgery.name(*forgery.matches, "150", "001")
    assert history.results(forgery.check()) == history.expected(NOW, "rare")


def test_P7_a_score_left_open(history):
    forgery = Forgery(history, "path:/007 OR (path:/007 common)")
    forgery.drop(forgery.old.lists[b"\0common"]["B"][0])
    forgery.is_rejected("score open")


def test_P8_a_short_list_passed_as_the_best(history):
    forgery = Forgery(history, "fox", 10)
    forgery.open_everything()
    forgery.name(*forgery.matches[:5])
    forgery.is_rejected("leaves out a page")


def test_P8_the_best_passed_as_all_the_matches(history):
    forgery = Forgery(history, "fox", 10)
    forgery.open_everything()
    forgery.name(*forgery.matches[:10])
    forgery.is_rejected("leaves out a page")


def test_P8_every_match_without_saying_which_are_best(history):
    forgery = Forgery(history, "rare", 1)
    forgery.name(*forgery.matches)
    forgery.reply["records"] = []
    forgery.is_rejected("does not name the best")


@pytest.mark.parametrize("query", ["common", "rare OR fox", '"red fox"', "type:html"])
def test_P8_a_buried_page(history, query):
    for buried in range(3):
        forgery = Forgery(history, query, 3)
        forgery.open_everything()
        forgery.name(*forgery.matches[:buried], *forgery.matches[buried + 1 : 5])
        forgery.is_rejected("better result")


def test_P8_a_page_buried_under_an_unopened_block(history):
    forgery = Forgery(history, "common", 1)
    assert forgery.matches[0] == BASE + "299"
    forgery.open_everything()
    forgery.drop(forgery.old.lists[b"\0common"]["B"][-1])
    forgery.name(*forgery.matches[1:3])
    forgery.is_rejected("better result")


def test_P8_a_page_buried_under_unopened_positions(history):
    forgery = Forgery(history, '"red fox"', 1)
    forgery.open_everything()
    forgery.drop(*forgery.young.lists[b"\0fox"]["P"])
    assert forgery.matches[0] == BASE + "new"
    forgery.name(*forgery.matches[1:3])
    forgery.is_rejected("better result")


def test_P8_a_tie_at_the_last_place_between_segments(history):
    forgery = Forgery(history, "twin", 2)
    assert forgery.matches == [BASE + name for name in ("010", "020", "030", "040", "290")]
    forgery.name("010", "030", "290")
    forgery.is_rejected("better result")
    # The right results, without a record to show that the older segment's ties come later.
    forgery.name("010", "020", "040")
    dead_version = forgery.reply["records"].pop(1)
    forgery.is_rejected("better result")
    forgery.reply["records"].append(dead_version)
    assert history.results(forgery.check()) == history.expected(NOW, "twin")[:2]


def test_P8_a_tie_under_an_unopened_block(history):
    forgery = Forgery(history, "title:page", 1)
    forgery.open_everything()
    forgery.name("281", "282")
    forgery.drop(forgery.old.lists[b"\0page"]["B"][0])
    forgery.is_rejected("better result")


def check_history(forgery):
    found = check_range(list(forgery.history.digests.values()), parse_query(forgery.query), forgery.fields)
    return sorted((found.records[element].url, first, last) for element, first, last in found.matches)


def ranged(history, query):
    return Forgery(history, query, reply=history.range_reply(range(1, NOW + 1), query))


def test_P9_each_snapshots_own_manifest_applies(history):
    matches = [("007", 1, 3), ("150", 1, 1), ("200", 1, 3), ("new", 2, 3), ("once", 2, 2)]
    assert check_history(ranged(history, "rare")) == [(BASE + name, *rest) for name, *rest in matches]


def test_P9_a_hidden_snapshot(history):
    forgery = ranged(history, "rare")
    forgery.drop(history.manifest(2).nodes[0])
    with pytest.raises(Rejected, match="lacks a part"):
        check_history(forgery)


def test_P9_a_hidden_period_of_a_page_that_is_dead_by_now(history):
    forgery = ranged(history, "rare")
    forgery.alter_table(0, lambda _: ascending([7, 200]))
    forgery.alter_table(1, lambda _: forgery.old.table_proof([7, 200]))
    forgery.alter("elements", lambda elements: elements[:32] + elements[64:])
    with pytest.raises(Rejected, match="leaves out a page"):
        check_history(forgery)


def test_P9_a_hidden_period_in_a_segment_that_is_gone_by_now(history):
    forgery = ranged(history, "rare")
    forgery.drop(*list(history.manifest(2).dead)[-1].lists[b"\0rare"]["B"])
    with pytest.raises(Rejected, match="leaves open whether"):
        check_history(forgery)


def test_P10_a_hidden_neighbour_and_the_word_of_a_dead_page(history):
    forgery = Forgery(history, "", reply=history.neighbours_reply(NOW, "w1505"))
    words = [word for word, _ in check_neighbours(history.digests[NOW], "w1505", forgery.fields)]
    assert words[-5:] == ["w149", "w151", "w152", "w153", "w154"]
    forgery.drop(*(node for node in forgery.nodes if node[:1] == b"E" and b"\0w151" in node))
    with pytest.raises(Rejected, match="lacks a part"):
        check_neighbours(history.digests[NOW], "w1505", forgery.fields)

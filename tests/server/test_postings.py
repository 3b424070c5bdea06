"""The postings routes: what they refuse, where a proof is made, and how little it opens."""

import asyncio
import json

import httpx
import pytest

from authcrawl_protocol.encoding import decode_base64, unpack
from authcrawl_protocol.query import parse_query
from authcrawl_server import workers
from authcrawl_server.app import create_app
from authcrawl_server.jobs import JobRunner, PostingsJob
from authcrawl_server.limits import Refusal
from authcrawl_server.workers import Settings, WorkerPool
from tests.support.postings_history import History

PASSAGE = " ".join(f"w{number * number % 397}" for number in range(1000))


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    pages = {f"{n:03}": f"Page\n{'common ' * (1 + (n == 200))}filler {'x ' * (n % 13)}" for n in range(270)}
    pages |= {
        "quoted": f"Quoted\n{PASSAGE} common",
        "misquoted": f"Misquoted\n{PASSAGE[:3000]} not {PASSAGE[3000:]}",
    }
    with History(tmp_path_factory.mktemp("history"), [pages]) as history:
        yield history


@pytest.fixture(scope="module")
def get(history):
    app = create_app(history.store, Settings(history.directory, None, 0, 8, 60, 2**20))
    client = httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://server.test")
    return lambda path: asyncio.run(client.get(path))


def kinds(reply):
    return sorted(
        chr(node[0]) for node in unpack(decode_base64(reply["nodes"], "it"), "it") if node[0] in b"BP"
    )


def test_best_gives_the_newest_checkpoint_and_its_proof_and_is_not_to_be_cached(get):
    response = get("/v1/best?q=com*&top=2")
    proof = get("/v1/snapshots/1/postings?q=com*&top=2").text
    assert response.json() == get("/v1/checkpoint").json() | {"postings": proof}
    assert response.headers["Cache-Control"] == "no-cache"
    assert get("/v1/best?q=common").status_code == 422


def test_each_route_gives_the_provers_reply_for_ever(history, get):
    for route, reply in {
        "postings?q=com*&top=2": history.reply(1, "com*", 2),
        "postings/1?q=quoted": history.range_reply(range(1, 2), "quoted"),
        "neighbours?word=commen": history.neighbours_reply(1, "commen"),
    }.items():
        response = get(f"/v1/snapshots/1/{route}")
        assert response.json() == reply
        assert "immutable" in response.headers["cache-control"]


@pytest.mark.parametrize(
    ("route", "status", "cause"),
    [
        ("2/postings?q=a", 404, "no postings for snapshot 2"),
        ("1/postings/2?q=a", 404, "no postings for snapshot 2"),
        ("2/neighbours?word=a", 404, "no postings for snapshot 2"),
        ("2/postings/1?q=a", 422, "runs forwards"),
        ("1/postings/1001?q=a", 422, "at most 1,000"),
        ("1/postings?q=a&top=0", 422, "top"),
        ("1/postings?q=a&top=10001", 422, "top"),
        ("1/postings?q=a*", 422, "column 2"),
        ("1/neighbours?word=", 422, "word"),
        ("1/search?q=com*&scheme=compact", 422, "postings scheme"),
    ],
)
def test_a_refusal_names_its_cause(get, route, status, cause):
    response = get(f"/v1/snapshots/{route}")
    assert response.status_code == status
    assert cause in response.json()["error"]


def test_a_proof_opens_only_what_it_needs(history):
    assert kinds(history.reply(1, "common")) == ["B"] * 3
    assert kinds(history.reply(1, "quoted common")) == ["B"] * 2
    assert kinds(history.reply(1, '"quoted common"')) == ["B"] * 2 + ["P"] * 2
    assert kinds(history.reply(1, "absent common")) == []
    # The best page's block, and that of the next match.
    assert kinds(history.reply(1, "common", 1)) == ["B"] * 2


@pytest.mark.parametrize("top", [None, 1])
def test_a_quotation_of_a_thousand_words(history, top):
    query = f'"{PASSAGE}"'
    ((url, score),) = history.results(history.check(1, query, top, history.reply(1, query, top)))
    assert [(url, score)] == history.expected(1, query)
    assert url.endswith("/quoted")


def test_a_query_past_the_limit_is_refused_with_advice(history):
    with pytest.raises(Refusal, match="lengthen its prefixes") as refusal:
        JobRunner(history.store, 0, postings_work=50_000)(PostingsJob(1, parse_query("w1*"), None))
    assert refusal.value.status == 422


def test_only_a_costly_proof_goes_to_a_worker(history, monkeypatch):
    monkeypatch.setattr(workers, "QUICK_POSTINGS_WORK", 50_000)
    in_worker, run = [], workers._Worker.run
    monkeypatch.setattr(
        workers._Worker, "run", lambda *given: in_worker.append(given[1].query.text) or run(*given)
    )

    async def ask(queries):
        pool = WorkerPool(history.store, Settings(history.directory, None, 1, 8, 120, 0))
        try:
            return [json.loads(await pool.run(PostingsJob(1, parse_query(each), None))) for each in queries]
        finally:
            pool.close()

    assert asyncio.run(ask(["quoted", "w1*"])) == [history.reply(1, "quoted"), history.reply(1, "w1*")]
    assert in_worker == ["w1*"]

"""A real server process: caching, refusals, overload, and sharing a store."""

import asyncio
import os
import signal
import socket
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import httpx
import pytest

from authcrawl_protocol.query import parse_query
from authcrawl_server import workers
from authcrawl_server.accumulators import planning
from authcrawl_server.jobs import SearchJob
from authcrawl_server.limits import Refusal
from authcrawl_server.workers import Settings, WorkerPool
from authcrawl_store.database import Store
from authcrawl_verifier import Verifier
from tests.support.collection import seal
from tests.support.commands import BIN, run, serving
from tests.support.services import execute

NO_HASH = "0" * 64


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    directory = tmp_path_factory.mktemp("served")
    seal(directory, {f"p{n}": f"Page\nall own{n}" for n in range(150)})
    # A server must do without it.
    (directory / "secret.key").unlink()
    with serving(directory) as url, httpx.Client(base_url=url, timeout=60) as client:
        yield SimpleNamespace(directory=directory, url=url, get=client.get, key=directory / "public.key")


def search_path(query):
    return f"/v1/snapshots/1/search?q={query}&scheme=compact"


def test_numbered_answers_are_cacheable_for_ever_and_the_head_is_not(server):
    for path in (search_path("all"), "/v1/log/1/digests?first=1&count=1", "/v1/snapshots/1/coverage"):
        first, second = server.get(path), server.get(path)
        assert (first.status_code, first.content) == (200, second.content)
        assert "immutable" in first.headers["cache-control"]
    for path in ("/v1/checkpoint", "/v1/log/1/attestations/1"):
        assert server.get(path).headers["cache-control"] == "no-cache"


def test_head_and_post_are_other_ways_to_get(server):
    url = server.url + search_path("all")
    got, head = httpx.get(url), httpx.head(url)
    assert (head.status_code, head.content) == (200, b"")
    assert head.headers["content-length"] == str(len(got.content))
    route, form = url.split("?")
    posted = httpx.post(route, content=form.replace("all", "all" + "%20" * 19_000))
    assert (posted.content, posted.headers["cache-control"]) == (got.content, "no-store")
    assert httpx.post(route, content="q=" + "a" * 70_000).status_code == 413
    assert httpx.post(route, content=b"q=\xff&scheme=none").status_code == 422
    assert httpx.put(route).status_code == 405


def test_a_page_of_any_origin_may_read_replies_and_refusals(server):
    origin = {"Origin": "https://example.org"}
    for path in ("/v1/checkpoint", "/v1/snapshots/2/coverage"):
        assert server.get(path, headers=origin).headers["access-control-allow-origin"] == "*"
    asking = {**origin, "Access-Control-Request-Method": "POST"}
    assert httpx.options(server.url + search_path("all"), headers=asking).status_code == 200


@pytest.mark.parametrize(
    ("path", "status", "words"),
    [
        ("/v1/snapshots/2/search?q=a&scheme=compact", 404, "no snapshot 2"),
        ("/v1/log/2/digests?first=1&count=1", 404, "no snapshot 2"),
        ("/v1/log/1/digests?first=1&count=2", 404, "no snapshot 2"),
        (f"/v1/snapshots/1/records?elements={NO_HASH}", 404, "not in the store"),
        ("/v1/powers?first=190&count=3", 404, "only 192"),
        ("/v2/checkpoint", 404, "Not Found"),
        ("/v1/snapshots/1/search?q=-a&scheme=paper", 422, "paper scheme"),
        ("/v1/snapshots/1/search?q=a", 422, "scheme"),
        (search_path("a*"), 422, "wildcard"),
        (search_path("a+" * 10_500), 422, "20,000"),
        (search_path("+OR+".join(f"w{n}" for n in range(33))), 422, "32 alternatives"),
        ("/v1/snapshots/1/records?elements=" + ",".join([NO_HASH] * 101), 422, "elements"),
    ],
    ids=lambda value: str(value)[:50],
)
def test_refusals_name_their_cause_and_are_never_cached(server, path, status, words):
    reply = server.get(path)
    assert (reply.status_code, reply.headers["cache-control"]) == (status, "no-store")
    assert words in reply.json()["error"]


def test_the_longest_query_gets_through(server):
    assert Verifier(server.url, server.key).search('"' + "é " * 6600 + '"').count == 0


def run_in_pool(server, *queries):
    """Ask a pool of two workers for all at once. Returns the answers, and how many workers are left."""

    async def ask(store):
        pool = WorkerPool(store, Settings(server.directory, None, 2, 8, 120, 0))
        try:
            answers = await asyncio.gather(
                *(pool.run(SearchJob(1, parse_query(each), "compact")) for each in queries)
            )
            return answers, sum(map(is_running, workers_of(os.getpid())))
        finally:
            pool.close()

    with Store.open(server.directory) as store:
        return asyncio.run(ask(store))


def test_a_query_over_the_cost_limit_is_refused_before_any_proving(server, monkeypatch):
    monkeypatch.setattr(planning, "MAX_PROVING_COST", 299)
    with pytest.raises(Refusal, match="300 pages in all"):
        run_in_pool(server, "page all")


def test_large_proofs_take_turns_and_their_workers_give_the_memory_back(server, monkeypatch):
    monkeypatch.setattr(workers, "LARGE_PROVING_COST", 200)
    queries = ("page all", "all -page", "own1")
    assert run_in_pool(server, *queries) == ([server.get(search_path(each)).content for each in queries], 1)


def test_front_page_health_and_metrics(server):
    front = server.get("/").text
    assert "authcrawl-verify" in front
    assert "<form" not in front
    assert server.get("/health").json() == {"snapshots": 1}
    server.get(search_path("private"))
    metrics = server.get("/metrics").text
    assert 'authcrawl_requests_total{route="/v1/snapshots/{number}/search",status="200"}' in metrics
    assert "authcrawl_snapshots 1.0" in metrics
    assert "private" not in metrics


@pytest.mark.slow
def test_generated_requests_find_no_fault(server, tmp_path):
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    options = ("--checks", checks, "--max-examples", 8, "--seed", 1, "--phases", "examples,coverage,fuzzing")
    report = run("schemathesis", "run", f"{server.url}/openapi.json", *options, cwd=tmp_path).stdout
    assert f"Tested: {len(server.get('/openapi.json').json()['paths'])}" in report


def test_overload_gets_503_with_retry_after_while_health_answers(server):
    with serving(server.directory, "--workers", 1, "--queue", 1) as url, ThreadPoolExecutor(12) as threads:
        with httpx.Client(base_url=url, timeout=60) as client:
            asked = [threads.submit(client.get, search_path(f"all+-own{n}")) for n in range(12)]
            assert client.get("/health").status_code == 200
            replies = [each.result() for each in asked]
        assert {reply.status_code for reply in replies} == {200, 503}
        assert {reply.headers["retry-after"] for reply in replies if reply.status_code == 503} == {"1"}


def test_a_proof_past_its_deadline_gets_503(server):
    with serving(server.directory, "--deadline", 0.02) as url:
        reply = httpx.get(url + search_path("all+page"))
        assert reply.status_code == 503
        assert "deadline" in reply.json()["error"]


def workers_of(pid):
    children = []
    for task in Path(f"/proc/{pid}/task").iterdir():
        with suppress(FileNotFoundError):  # the thread has just ended
            children += (task / "children").read_text().split()
    return [int(child) for child in children if b"run_child" in Path(f"/proc/{child}/cmdline").read_bytes()]


def is_running(pid):
    status = Path(f"/proc/{pid}/stat")
    return status.exists() and status.read_text().split()[2] != "Z"


@pytest.mark.skipif(not Path("/proc/self/task").exists(), reason="finds workers through /proc")
def test_a_dead_worker_is_replaced_and_none_outlives_the_server(server):
    command = [BIN / "authcrawl-server", "serve", "--dir", server.directory, "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            verifier = Verifier(process.stdout.readline().split()[2], server.key)
            assert verifier.search("own1").count == 1
            os.kill(*workers_of(process.pid), signal.SIGKILL)
            assert verifier.search("own2").count == 1
            (worker,) = workers_of(process.pid)
        finally:
            process.kill()
    for _ in range(200):
        if is_running(worker):
            time.sleep(0.05)
    assert not is_running(worker)


def test_a_busy_port_or_a_missing_store_is_one_line(server, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        busy = run(
            "authcrawl-server", "serve", "--dir", server.directory, "--port", taken.getsockname()[1], expect=2
        )
    assert "already in use" in busy.stderr
    assert "holds no store" in run("authcrawl-server", "serve", "--dir", tmp_path, expect=2).stderr
    assert not list(tmp_path.iterdir())


def test_several_servers_share_one_database_through_a_read_only_role(postgres_url, tmp_path):
    seal(tmp_path, {"a": "word"}, db=postgres_url)
    role = "reader_" + postgres_url.rpartition("_")[2]
    execute(
        postgres_url,
        f"CREATE ROLE {role} LOGIN PASSWORD 'p'",
        f"GRANT SELECT ON ALL TABLES IN SCHEMA public TO {role}",
    )
    read_only = f"postgresql://{role}:p@{postgres_url.partition('@')[2]}"
    nowhere = tmp_path / "nowhere"
    with serving(nowhere, "--db", read_only) as one, serving(nowhere, "--db", read_only) as two:
        verifiers = [Verifier(url, tmp_path / "public.key") for url in (one, two)]
        assert [each.search("word").count for each in verifiers] == [1, 1]
        seal(tmp_path, {"b": "word"})
        execute(
            postgres_url,
            f"SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE usename = '{role}'",
        )
        assert [each.search("word").count for each in verifiers] == [2, 2]
        execute(postgres_url, f"REVOKE SELECT ON snapshots FROM {role}")
        assert httpx.get(f"{one}/health").status_code == 503
    assert not nowhere.exists()

"""A coordinator and its workers, over real Redis and PostgreSQL."""

import shutil
import threading
from functools import partial

import pytest
from redis import Redis

from authcrawl.crawling import CrawlArguments, crawl_site
from authcrawl.distributed import coordinator
from authcrawl.distributed.shared import SharedQueue, check_services, decode_visit, encode_visit
from authcrawl.distributed.worker import work
from authcrawl.errors import CrawlerError
from authcrawl.fetching.visits import Visit
from authcrawl_protocol.errors import UsageError
from authcrawl_store import staging
from authcrawl_store.database import Store
from tests.support.collection import latest_digest
from tests.support.crawling import asked, crawl, entries, redirect, started, wait_until
from tests.support.services import execute
from tests.support.sites import Reply, html


@pytest.mark.slow
def test_a_killed_worker_loses_nothing(tmp_path, site, postgres_url, redis_url):
    gate, held = threading.Event(), []

    def gated(request):
        held.append(request.path)
        gate.wait(60)
        return html(
            f"word{request.path[1:]} for {request.headers['X-Key'][:3]}", links=[f"{request.path}/moved"]
        )

    site.pages = {
        "/": html("home", links=[*range(40), "/down", "/private"]),
        "/down": Reply("", 500),
        "/robots.txt": "User-agent: *\nDisallow: /private",
        "/sitemap.xml": f"{site.url}/listed",
        "/listed": html("listed"),
        **{f"/{n}": gated for n in range(40)},
        **{f"/{n}/moved": redirect("/") for n in range(40)},
    }
    gate.set()
    alone = crawl(tmp_path / "alone", site.url, headers=["X-Key: keyhush"]).digest
    gate.clear()
    held.clear()
    shared = tmp_path / "shared"
    shared.mkdir()
    shutil.copy(tmp_path / "alone/secret.key", shared)

    common = ("--db", postgres_url, "--redis", redis_url, "--header", "X-Key: keyhush")
    with (
        started("worker", *common) as victim,
        started(
            "worker", *common, "--once", "-s", "LOG_LEVEL=DEBUG", "-s", f"LOG_FILE={tmp_path}/log"
        ) as survivor,
        started("crawl", site.url, "--dir", shared, *common) as leader,
    ):
        # Each has four connections, so now both hold visits.
        wait_until(lambda: len(held) == 8)
        server = Redis.from_url(redis_url)
        [queue] = server.keys("authcrawl:*:queue")
        assert not any(b"hush" in entry for entry in server.lrange(queue, 0, -1))
        victim.kill()
        gate.set()
        outputs = [*leader.communicate(timeout=60), *survivor.communicate(timeout=60)]
    assert (leader.returncode, survivor.returncode) == (0, 0), outputs
    digest = latest_digest(shared)
    assert (digest.term_root, digest.page_root) == (alone.term_root, alone.page_root)
    assert (digest.coverage.errors, digest.coverage.last_full) == ({}, 1)
    assert len(held) == 44
    said = "".join(outputs) + (tmp_path / "log").read_text()
    password = postgres_url.split(":")[2].partition("@")[0]
    assert not any(text in said for text in (password, "hush", "Deprecat", "ERROR"))
    with Store.open(shared) as store, store.engine.connect() as connection:
        assert staging.current_run(connection) is None
    assert not server.exists(queue)


@pytest.mark.slow
def test_a_url_that_is_lost_again_and_again_counts_as_not_visited(
    tmp_path, site, postgres_url, redis_url, monkeypatch
):
    push, lost = SharedQueue.push, []

    def push_into_a_dying_worker(queue, visits):
        lost.extend(visit for visit in visits if visit.url.endswith("/fatal"))
        push(queue, [visit for visit in visits if visit not in lost])

    Store.open(tmp_path, postgres_url, writable=True).close()
    role = postgres_url.rpartition("/")[2]
    execute(
        postgres_url,
        f"CREATE ROLE {role} LOGIN PASSWORD 'hush'",
        f"GRANT SELECT ON staged_runs TO {role}",
        f"GRANT INSERT ON staged_replies TO {role}",
    )
    least_rights = f"postgresql://{role}:hush@{postgres_url.partition('@')[2]}"
    monkeypatch.setattr(SharedQueue, "push", push_into_a_dying_worker)
    monkeypatch.setattr(coordinator, "_SEARCH_SECONDS", 0.3)
    site.pages = {"/": html("home", links=["/fatal"])}
    arguments = CrawlArguments(tmp_path, postgres_url, {"seeds": (site.url,), "sitemaps": False})
    with started("worker", "--db", least_rights, "--redis", redis_url):
        coverage = crawl_site(arguments, partial(coordinator.fetch_by_workers, redis_url))[0].digest.coverage
    assert len(lost) == 3 and "/fatal" not in asked(site)
    assert entries(tmp_path, site)["/fatal"].reason == "not visited in this run"
    assert coverage.last_full == 0


def test_a_worker_without_the_login_refuses_and_the_crawl_signs_nothing(
    tmp_path, site, postgres_url, redis_url, monkeypatch
):
    monkeypatch.setattr(coordinator, "WAIT_FOR_WORKERS_SECONDS", 1)

    def fetch(*arguments):
        leader = threading.Thread(target=coordinator.fetch_by_workers, args=(redis_url, *arguments))
        leader.start()
        with pytest.raises(UsageError, match="the crawl sends the Cookie header"):
            work(postgres_url, redis_url, {}, True, lambda: "" if leader.is_alive() else "ended")
        leader.join()

    with pytest.raises(CrawlerError, match="no workers"):
        crawl_site(CrawlArguments(tmp_path, postgres_url, {"seeds": (site.url,), "cookies": ("a=b",)}), fetch)
    assert site.requests == []


@pytest.mark.parametrize(
    "url", ["http://:hush@host", "redis://:hush/1@host", "redis://:hush@host:port", "redis://h?hush=1"]
)
def test_a_bad_redis_url_is_not_repeated(tmp_path, url):
    with pytest.raises(UsageError, match="--redis is not a URL") as caught:
        check_services(tmp_path, "postgresql://127.0.0.1:1/x", url)
    assert "hush" not in str(caught.value)


def test_services_that_are_missing(tmp_path):
    with pytest.raises(UsageError, match="needs --db"):
        check_services(tmp_path, None, "redis://127.0.0.1:1")
    with pytest.raises(CrawlerError, match="Redis failed") as caught:
        work("postgresql://127.0.0.1:1/x", "redis://:hush@127.0.0.1:1", {}, True, str)
    assert "hush" not in str(caught.value)


def test_the_queue_takes_only_http_visits():
    with pytest.raises(UsageError, match="only http"):
        decode_visit(encode_visit(Visit("http://example.org/", "file:///x")).encode())

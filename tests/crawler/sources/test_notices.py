"""An import cannot ask again, so it judges a notice by the archive's other captures."""

from authcrawl.sources.archived_walls import NOTICE
from authcrawl.walls.detection import SHARED
from tests.crawler.sources.adding import add, outcomes
from tests.crawler.sources.archiving import SITE, record, response
from tests.support.collection import captured, pages_with, sealed_pages

BIRDS = ("heron", "egret", "ibis", "stork", "crane", "rail")
MENU = "".join(f"<li>Section about {a} and {b}" for a in BIRDS for b in ("nests", "eggs", "food", "songs"))
BUSY = "Too many requests. Slow down."


def story(bird):
    return (
        f"The {bird} returned to the marsh this spring, and wardens counted nine pairs beside the old sluice."
    )


def page(name, text, time="10:00", status=200, **fields):
    head = f"HTTP/1.1 {status} X\r\nContent-Type: text/html\r\nLocation: /consent\r\n\r\n"
    html = f"<title>Marsh Trust</title><nav><ul>{MENU}</ul></nav><p>{text}"
    fields = {"Date": f"2001-01-01T{time}:00Z", "Record-ID": f"<urn:{name}:{time}>", **fields}
    return record("response", name, (head + html).encode(), **fields)


def test_pages_that_share_a_short_text_are_partial_but_index_aliases_are_not(archive, tmp_path):
    aliases = ("about", "about/", "about.html", "about/index.html", "about/index.php")
    path = archive(
        *(page(bird, "We value your privacy. Choose below.") for bird in BIRDS[:5]),
        *(page(f"news/{bird}", story(bird)) for bird in BIRDS),
        *(page(alias, "We look after the marsh.") for alias in aliases),
    )
    (warning,) = add(store := tmp_path / "collection", path)
    assert warning.startswith("5 of the pages share a short text")
    flaws = {url: entry.flaw for url, entry in sealed_pages(store).items() if entry.outcome != "indexed"}
    assert flaws == {SITE + bird: f"in doubt: {SHARED}" for bird in BIRDS[:5]}


def test_a_notice_that_soon_follows_a_page_is_not_signed_as_that_page(archive, tmp_path):
    consent = "Before you go on, we and our partners would like your consent to store cookies. " * 5
    path = archive(
        page("", "Welcome"),
        *(page(bird, story(bird) + " Subscribe for more.") for bird in BIRDS),
        page("heron", BUSY, "10:02", Payload_Digest="sha1:B"),
        record("revisit", "heron", Date="2001-01-01T10:07:00Z", Payload_Digest="sha1:B"),
        page("egret", "No such page", "10:05", 404),
        page("ibis", "", "10:05", 302),
        page("stork", story("stork").replace("nine", "eleven"), "10:05"),
        page("crane", "Withdrawn.", "17:00"),
        page("rail", "", "17:00", 410),
        *(page("hours", consent), page("hours", "Open daily", "10:01")),
    )
    store, accepted = tmp_path / "collection", tmp_path / "accepted"
    notices, older = add(store, path)
    assert "after 3 of the pages" in notices and "left out: 4, of 4" in older
    assert outcomes(store, SITE) == {
        **dict.fromkeys(("heron", "egret", "ibis"), "stale"),
        **dict.fromkeys(("", "stork", "crane"), "indexed"),
        "hours": "partial",
        "rail": "gone",
    }
    assert pages_with(store, "sluice") == {SITE + bird for bird in BIRDS[:4]}
    assert not pages_with(store, "slow") and not pages_with(store, "cookies")
    assert sealed_pages(store)[SITE + "heron"].reason == NOTICE
    assert captured(store, "heron")[1].endswith(BUSY.encode())

    add(accepted, path, accept_walls=True)
    assert pages_with(accepted, "slow") == {SITE + "heron"}


def test_a_shared_text_that_follows_older_captures_leaves_them_stale(archive, tmp_path):
    texts = ("Grey and patient", "White plumes", "A curved bill", "Roofs and chimneys", "Dances in pairs")
    records = [response(bird, text) for bird, text in zip(BIRDS, texts, strict=False)]
    (warning,) = add(tmp_path / "c", archive(*records, *(response(bird, BUSY, day=9) for bird in BIRDS[:5])))
    assert "in place of 5 of the pages" in warning
    assert set(outcomes(tmp_path / "c").values()) == {"stale"} and not pages_with(tmp_path / "c", "slow")

"""Five snapshots of a site with enough words that a typing error's neighbours are not the word meant."""

from itertools import product

from tests.support.changing_site import seal_with
from tests.support.collection import BASE

_FILLER = " ".join(map("".join, product("abcdegmnoprstw", "aeiou", "klvxz", ("qa", "qo", "qu"))))
SITE = {
    "results": "Results\nThe reservoir holds lead, and the government knows. A fine of 25,000 pounds.",
    "reports/annual.html": "Annual report\nWe paid 47000 pounds to 1 of 500 farms. Вода чистая.",
    "reports/2024/": "Year\nRead the load of the road.",
    "words": f"Words\n{_FILLER}",
    "moved": "Moved\nA leaflet.",
}

# The question's kind and text, the codes of the advice, and the values that are suggested.
SLIPS = [
    ("search", "resevoir", [], ["reservoir"]),
    ("search", "eservoir", [], ["reservoir"]),
    ("search", "rservoir", [], ["reservoir"]),
    ("search", "tesults", [], ["results"]),
    ("search", 'The "Govenrment knows" -title:draft', [], ['The "government knows" -title:draft']),
    ("search", "title:anual", [], ["title:annual"]),
    ("search", "lead OR goverment", [], ["lead OR government"]),
    ("search", "pounds -resevoir", [], ["pounds -reservoir"]),
    ("search", "чистоя", [], ["чистая"]),
    ("search", "laed resevoir", [], ["lead resevoir", "laed reservoir"]),
    ("search", "lead path:/results.html", ["filter_matches_no_page"], ["lead path:/results"]),
    ("search", "paid path:/reprots", ["filter_matches_no_page"], ["paid path:/reports"]),
    ("search", "lead -path:/Reports", ["filter_matches_no_page"], ["lead -path:/reports"]),
    ("search", "lead site:www.example.org", ["filter_matches_no_page"], ["lead site:example.org"]),
    ("search", "lead type:pdf", ["filter_matches_no_page"], []),
    ("search", "path:/moved", ["filter_matches_no_page"], []),
    ("search", "25000", ["number_spelled_otherwise"], ["25,000"]),
    ("search", '"paid 47.000 pounds"', ["number_spelled_otherwise"], ['"paid 47000 pounds"']),
    ("search", "47 000 OR lead", ["number_spelled_otherwise"], ["47000 OR lead"]),
    ("search", "the government holds lead", ["words_sought_apart"], ['"the government holds lead"']),
    ("search", "😀lead ‘holds lead’", ["words_sought_apart"], ['😀lead "holds lead"']),
    ("search", "«holds lead»", ["words_sought_apart"], ['"holds lead"']),
    ("search", "We do NOT sell data", ["words_sought_apart"], ['"We do NOT sell data"']),
    ("when", '"never sel your data"', [], ['"never sell your data"']),
    ("when", "rbiefly", [], ["briefly"]),
    ("when", "fleetinglu", [], ["fleetingly"]),
    ("when", "lead path:/result", ["filter_matches_no_page"], ["lead path:/results"]),
    ("when", "25000", ["number_spelled_otherwise"], ["25,000"]),
    ("page", "http://www.example.org/Results/", [], [BASE + "results"]),
    ("page", BASE + "reports/2024/index.html", [], [BASE + "reports/2024/"]),
    ("page", BASE + "reports/anual.html", [], [BASE + "reports/annual.html"]),
    ("page", BASE + "reprots/annual.html", [], [BASE + "reports/annual.html"]),
    ("page", "https://exmaple.org/results", [], [BASE + "results"]),
    ("history", BASE + "privacy/", [], [BASE + "privacy"]),
    ("history", BASE + "resuts", [], [BASE + "results"]),
]
CLEAN = [
    ("search", "unicorn"),
    ("search", "arsenic path:/results"),
    ("search", "lead copper zinc -pencil"),
    ("search", "1500"),
    ("search", "25000 OR 25,000"),
    ("search", "link:example.net"),
    ("when", "arsenic"),
    ("when", "sell path:/privacy"),
    ("when", "unicorn path:/privacy"),
    ("page", BASE + "reports/2023/"),
    ("history", BASE + "never"),
]
CLEAN = [(kind, text, [], []) for kind, text in CLEAN]
CODES = ("words_sought_apart", "filter_matches_no_page", "number_spelled_otherwise")


def build_misspelt_site(directory):
    for changes in (
        {"privacy": "Privacy\nWe never sell your data."},
        {"privacy": None, "news": "News\nSaid fleetingly."},
        {"news": "News\nSaid briefly."},
        {"news": "News\nNothing."},
        {"news": "News\nStill nothing.", "moved": None},
    ):
        seal_with(directory, SITE | changes)

import hashlib
import random
import subprocess
import sys
import unicodedata

import pytest

from authcrawl_protocol.text.analyzer import ANALYZER, locate_tokens, tokenize

# Whatever composes, reorders, vanishes, expands or splits.
AWKWARD = (
    "aeZ9 -=<_éǖẛßİΐᾳͅ\u0301\u0323\u0338\u034f\u00ad\u200b\u200d\ufe0f™½ﬁ²’"
    "かがハパ\u3099\u309aｶﾞ東\uf900가각ㄱㅏ\u1100\u1161\u11a8㈜"
    "กำุ่้क\u093c\u094d\u0958\u09c7\u09be\u09cb\u0f73\u0f71\u0f72\u0f40أَשׁ\ue000😀"
)


def awkward_texts(count):
    rng = random.Random(1)
    return ["".join(rng.choices(AWKWARD, k=rng.randint(0, 12))) for _ in range(count)]


@pytest.mark.parametrize(
    ("text", "tokens"),
    [
        ("Hard DISK, 42nd", "hard disk 42nd"),
        ("e-mail 3.14 os.path AT&T snake_case a\x00b", "e mail 3 14 os path at t snake case a b"),
        ("Míša Crème Việt", "misa creme viet"),
        ("Straße STRAẞE", "strasse strasse"),
        ("Øre Łódź Đakovo Ħamrun Æsir Œuvre Þórður", "ore lodz dakovo hamrun aesir oeuvre thordur"),
        ("İstanbul ılık ILIK", "istanbul ilik ilik"),
        ("ΟΔΟΣ οδός οδόσ", "οδοσ οδοσ οδοσ"),
        ("Ёлка ЖУК", "елка жук"),
        ("oﬃce ĳs ＡＢＣ１２ 𝐁𝐨𝐥𝐝", "office ijs abc12 bold"),
        ("don't don’t donʼt don´t", "don t don t don t don t"),
        ("so\u00adft ze\u200bro jo\u200din\u2060ed \ufeffmark\u200e", "soft zero joined mark"),
        ("a\u00a0b\u2003c\u3000d\u2028e—f…g", "a b c d e f g"),
        ("Java™ Acme® x² CO₂ 1½ noteᵃ №5 ①st ❶x", "java tm acme x 2 co 2 1 1 2 note a no 5 1 st ❶ x"),
        ("fire🔥works ❤️you bad\ufffdbyte lone\ud800half", "fire works you bad byte lone half"),
        ("مُحَمَّد كتـــاب أحمد ١٢٣", "محمد كتاب احمد 123"),
        ("שָׁלוֹם", "שלום"),
        ("हिन्दी काम कम", "हिन्दी काम कम"),
        ("東京2020年iPhoneを", "東 京 2020 年 iphone を"),
        ("かがｶﾞパ", "か が ガ パ"),
        ("한국어 ㅋㅠ", "한 국 어 ㅋ ㅠ"),
        ("ไม้ ລາວ ខ្មែរ", "ไ ม ้ ລ າ ວ ខ ្ ម ែ រ"),
        ("⼈⺠⻄", "人 民 西"),  # radicals, as PDFs give them
        ("icon\ue000word new\U00050000\U00050001", "icon \ue000 word new \U00050000 \U00050001"),
        ("\U00010d50\U00010d71", "\U00010d70\U00010d71"),  # Garay, whose capitals Python 3.13 does not know
        (" .,!—\u200b\u0301 ", ""),
    ],
)
def test_tokens(text, tokens):
    assert tokenize(text) == tokens.split()


def test_a_very_long_token_stays_whole():
    assert tokenize("a " + "É" * 100_000 + " b") == ["a", "e" * 100_000, "b"]


@pytest.mark.slow
def test_every_code_point_folds_as_it_did_when_the_analyzer_was_named():
    """Stored indexes depend on this. If it fails, restore the behaviour; do not change the hash."""
    # A letter between characters shows what joins or splits. The higher planes do without, for speed.
    tokens = tokenize("a".join(map(chr, [*range(0x20000), *range(0xE0000, 0xE2000)])))
    tokens += tokenize("".join(map(chr, range(0x20000, sys.maxunicode + 1))))
    assert (ANALYZER, hashlib.sha256(" ".join(tokens).encode()).hexdigest()) == (
        "authcrawl-text/1",
        "12476b57765bbf1c3761a46c0802ce88fa42b4651a21c43ed1358666e934a6a7",
    )


def test_canonically_equivalent_texts_have_the_same_tokens():
    composed = [chr(code) for code in range(0x30000) if not unicodedata.is_normalized("NFD", chr(code))]
    for text in ["a".join(composed), "".join(composed), *awkward_texts(3_000)]:
        tokens = tokenize(text)
        assert tokenize(unicodedata.normalize("NFD", text)) == tokens, ascii(text)
        assert tokenize(unicodedata.normalize("NFC", text)) == tokens, ascii(text)


def test_case_never_matters():
    # The Greek iota subscript is an accent in lower case and a letter in upper case.
    letters = [
        chr(code) for code in range(0x20000) if "\u0345" not in unicodedata.normalize("NFD", chr(code))
    ]
    text = " ".join(letter for letter in letters if letter.swapcase() != letter)
    assert tokenize(text.upper()) == tokenize(text) == tokenize(text.lower())


def test_located_tokens_are_the_same_tokens_where_they_were_written():
    for text in awkward_texts(2_000):
        located = locate_tokens(text)
        assert [token for token, _, _ in located] == tokenize(text), ascii(text)
        assert all(token in tokenize(text[start:end]) for token, start, end in located), ascii(text)
    assert locate_tokens("A cafe\u0301, ﬁn") == [("a", 0, 1), ("cafe", 2, 7), ("fin", 9, 11)]


def test_ascii_does_not_load_the_table():
    script = (
        "import sys; from authcrawl_protocol.query import parse_query; parse_query('a \"b c\"');"
        "print([name for name in sys.modules if name.endswith('unicode_table')])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n"

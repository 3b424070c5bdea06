"""The postings scheme written straight from docs/specification/postings.md, to hold the real one against.

It shares the analyzer and the query's parser with the product, and nothing else.
"""

from collections import defaultdict
from functools import cached_property
from itertools import pairwise

from authcrawl_protocol.query.tree import FieldTerm, Group, Near, Not, Prefix, Words
from authcrawl_protocol.text.analyzer import stands_alone, tokenize
from authcrawl_protocol.text.terms import field_terms, shorten
from tests.support.reference import tagged_hash


def words_in(tokens):
    """Each word's positions."""
    found = defaultdict(list)
    for position, token in enumerate(tokens):
        found[token].append(position)
    for position, pair in enumerate(pairwise(tokens)):
        if all(map(stands_alone, pair)):
            found["".join(pair)].append(position)
    return dict(found)


class PlainPage:
    def __init__(self, record, text, links):
        self.record, self.text, self.url, self.element = record, text, record.url, record.element()
        self.tokens = {False: tokenize(text), True: tokenize(record.title)}
        self.fields = set(field_terms(record.url, record.media_type, links))

    @cached_property
    def words(self):
        return {in_title: words_in(tokens) for in_title, tokens in self.tokens.items()}

    def impact(self, word):
        count, length = len(self.words[False].get(word, ())), len(self.tokens[False])
        bonus = 190 // (1 + len(self.tokens[True])) if word in self.words[True] else 0
        return count and max(1, 160 * count * 10000 // (count * 10000 + 3000 + 9 * length)) + bonus

    def starts(self, words):
        tokens, wanted = self.tokens[words.in_title], list(words.tokens)
        firsts = self.words[words.in_title].get(wanted[0], ())
        return [start for start in firsts if tokens[start : start + len(wanted)] == wanted]

    def matches(self, node):
        match node:
            case Not(operand):
                return not self.matches(operand)
            case Group(operator, operands):
                return (all if operator == "AND" else any)(map(self.matches, operands))
            case FieldTerm(term):
                return term in self.fields
            case Prefix(stem, in_title):
                return any(token.startswith(stem) for token in set(self.tokens[in_title]))
            case Near(left, right, distance):
                return self._is_followed(left, right, distance) or self._is_followed(right, left, distance)
        return bool(self.starts(node))

    def _is_followed(self, first, second, distance):
        ends, starts = [start + len(first.tokens) for start in self.starts(first)], set(self.starts(second))
        return any(not starts.isdisjoint(range(end, end + distance + 1)) for end in ends)


def scoring_words(node, wanted=True):
    match node:
        case Not(operand):
            return scoring_words(operand, not wanted)
        case Group(_, operands):
            return set().union(*(scoring_words(operand, wanted) for operand in operands))
        case Near(left, right):
            return scoring_words(left, wanted) | scoring_words(right, wanted)
        case Words(tokens) if wanted:
            pairs = [at for at, pair in enumerate(pairwise(tokens)) if all(map(stands_alone, pair))]
            single = {token for at, token in enumerate(tokens) if at not in pairs and at - 1 not in pairs}
            return single | {tokens[at] + tokens[at + 1] for at in pairs}
    return set()


def plain_search(pages, query):
    """The URL and the score of every match, in order, by a scan of the pages."""
    counts = {word: sum(word in page.words[False] for page in pages) for word in scoring_words(query.tree)}
    idf = {word: ((2 * len(pages) + 2) ** 16 // (2 * n + 1) ** 16).bit_length() for word, n in counts.items()}
    scored = [
        (page.url, sum(page.impact(word) * idf[word] for word in idf))
        for page in pages
        if page.matches(query.tree)
    ]
    return sorted(scored, key=lambda result: (-result[1], result[0].encode()))


def node_hash(node):
    return tagged_hash("postings", node)


def ascending(numbers, after=-1):
    data = []
    for before, number in pairwise([after, *numbers]):
        distance = number - before
        groups = [distance >> shift & 127 for shift in range(0, distance.bit_length(), 7)]
        data += [group + 128 for group in groups[:-1]] + groups[-1:]
    return bytes(data)


def _groups(items, size):
    return [items[start : start + size] for start in range(0, len(items), size)]


class PlainSegment:
    """Has every node, and for each key those of its list: `lists[key][kind]`."""

    def __init__(self, pages):
        self.pages = sorted(pages, key=lambda page: page.url.encode())
        postings = defaultdict(list)
        for number, page in enumerate(self.pages):
            for in_title, words in page.words.items():
                for word, positions in words.items():
                    key = bytes([in_title]) + shorten(word).encode()
                    postings[key].append((number, 0 if in_title else page.impact(word), positions))
            for term in page.fields:
                postings[b"\2" + shorten(term).encode()].append((number, 0, [0]))
        self.nodes, self.lists = [], {}
        entries = [(key, len(postings[key]), self._list(key, postings[key])) for key in sorted(postings)]
        self.levels = [[page.element.to_bytes(32) for page in self.pages]]
        while len(self.levels[-1]) > 1:
            pairs = _groups(self.levels[-1], 2)
            self.levels.append([node_hash(b"T" + b"".join(pair)) if pair[1:] else pair[0] for pair in pairs])
        counts = len(self.pages).to_bytes(4) + len(entries).to_bytes(4)
        self.identity = counts + self.levels[-1][0] + self._dictionary(entries)

    def _add(self, node):
        self.nodes.append(node)
        return node_hash(node)

    def _list(self, key, postings):
        first_node, level = len(self.nodes), []
        for block in _groups(postings, 128):
            pages, impacts, positions = zip(*block, strict=True)
            below = self._add(b"P" + b"".join(ascending(each) + b"\0" for each in positions))
            node = b"B" + below + bytes(impacts) + ascending(pages, level[-1][2] if level else -1)
            level.append((self._add(node), max(impacts), pages[-1]))
        while len(level) > 1:
            groups, level = _groups(level, 16), []
            for hashes, impacts, lasts in (zip(*group, strict=True) for group in groups):
                node = (
                    b"L" + b"".join(hashes) + bytes(impacts) + ascending(lasts, level[-1][2] if level else -1)
                )
                level.append((self._add(node), max(impacts), lasts[-1]))
        self.lists[key] = {kind: [n for n in self.nodes[first_node:] if n[0] == ord(kind)] for kind in "BLP"}
        return level[0][0]

    def _dictionary(self, entries):
        level = []
        for keys, counts, hashes in (zip(*group, strict=True) for group in _groups(entries, 16)):
            node = b"E" + b"".join(hashes) + b"".join(n.to_bytes(4) for n in counts) + b"\xff".join(keys)
            level.append((keys[0], self._add(node)))
        while len(level) > 1:
            groups = (zip(*group, strict=True) for group in _groups(level, 16))
            level = [
                (keys[0], self._add(b"D" + b"".join(hashes) + b"\xff".join(keys))) for keys, hashes in groups
            ]
        return level[0][1]

    def table_proof(self, numbers):
        proof, known = b"", set(numbers)
        for level in self.levels:
            proof += b"".join(level[at] for at in sorted({at ^ 1 for at in known} - known) if at < len(level))
            known = {at // 2 for at in known}
        return proof


class PlainManifest:
    """`dead` has each segment, oldest first, with the numbers of its dead pages."""

    def __init__(self, dead=()):
        self.dead = dict(dead)
        dead_nodes = [_dead_node(numbers, len(segment.pages)) for segment, numbers in self.dead.items()]
        entries = (
            segment.identity + node_hash(node) for segment, node in zip(self.dead, dead_nodes, strict=True)
        )
        self.nodes = [b"M" + b"".join(entries), *dead_nodes]
        self.root = node_hash(self.nodes[0])

    def live(self, segment):
        return [page for number, page in enumerate(segment.pages) if number not in self.dead[segment]]

    def next(self, pages):
        """For a snapshot with these pages."""
        before = {page.element for segment in self.dead for page in self.live(segment)}
        now = {page.element for page in pages}
        new = [page for page in pages if page.element not in before]
        aged = PlainManifest(
            (segment, dead | {number for number, page in enumerate(segment.pages) if page.element not in now})
            for segment, dead in self.dead.items()
        )
        kept = list(aged.dead)
        for segment in [each for each in kept if 2 * len(aged.dead[each]) >= len(each.pages)]:
            new += aged.live(segment)
            kept.remove(segment)
        while kept and len(aged.live(kept[-1])) <= 2 * len(new):
            new += aged.live(kept.pop())
        youngest = [(PlainSegment(new), set())] if new else []
        return PlainManifest([(segment, aged.dead[segment]) for segment in kept] + youngest)


def _dead_node(dead, pages):
    if 64 * len(dead) <= pages:
        return b"X\0" + ascending(sorted(dead))
    return b"X\1" + sum(1 << number for number in dead).to_bytes(-(-pages // 8), "little")

"""The built page in Chromium, opened from disk, and the Python verifier to hold it against."""

import base64
import json
import re
from pathlib import Path

import authcrawl_common
from authcrawl_common.terminal import inert
from authcrawl_verifier import check_evidence
from authcrawl_verifier.presentation.statement import statement_of
from tests.support.calling import call

PAGE = Path(authcrawl_common.__file__).with_name("check.html")
TESTS = Path(__file__).parents[1]

# Each file goes through the form, as a person's would. `check` then gives the same answer as data.
_SUBMIT = """async cases => {
    const element = id => document.getElementById(id);
    const outcomes = [];
    for (const [encoded, trust] of cases) {
        const bytes = Uint8Array.fromBase64(encoded);
        const chosen = new DataTransfer();
        chosen.items.add(new File([bytes], "evidence.json"));
        element("file").files = chosen.files;
        element("key").value = trust.key;
        for (const id of ["owners", "witnesses"]) element(id).value = (trust[id] ?? []).join("\\n");
        element("quorum").value = trust.quorum ?? "";
        element("file").dispatchEvent(new Event("change"));
        await new Promise(done => new MutationObserver((_, observer) => {
            if (!element("verdict").textContent) return;
            observer.disconnect();
            done();
        }).observe(element("verdict"), {childList: true}));
        const [verdict, shown] = ["verdict", "result"].map(id => element(id).textContent);
        const remark = document.querySelector(".explanation")?.textContent ?? "";
        const items = [...document.querySelectorAll(".warnings li")];
        const warnings = items.map(each => each.querySelector("bdi").textContent);
        const codes = items.map(each => each.dataset.code);
        let [answer, statement] = [null, null];
        if (verdict.startsWith("Verified")) {
            const checked = await authcrawl.check(bytes, trust);
            const {digest, attested, logSize, suggestions, erased} = checked;
            const snapshot = {...digest, bytes: null, snapshot: digest.number, log_size: logSize};
            answer = {...snapshot, ...attested.at(-1), ...checked.answer, suggestions, erased};
            answer.files = answer.look = null;
            answer.warning_codes = checked.warnings.map(each => each.code);
            if (answer.kind === "diff") {
                [answer.picture_groups, answer.other_assets] = [answer.pictures, answer.other_assets].map(
                    pages => authcrawl.assetGroups(pages).map(each => ({...each, count: each.urls.length})));
            }
            statement = await authcrawl.statementOf(checked);
        }
        outcomes.push({verdict, remark, shown, warnings, codes, answer, statement});
    }
    // Assets and their pairs, under the keys that Python prints.
    const isAsset = value => value?.foundAt !== undefined;
    const hashOf = asset => asset?.bodyHash ?? null;
    return JSON.stringify(outcomes, (_, value) => {
        if (value instanceof Uint8Array) return value.toHex();
        if (isAsset(value)) {
            const {contentType, bodyHash, foundAt} = value;
            return {...value, content_type: contentType, body_hash: bodyHash || null, found_at: foundAt};
        }
        const {before, after} = value ?? {};
        const sides = {before: hashOf(before), after: hashOf(after), url_before: before?.url ?? null};
        return isAsset(after ?? before) ? {...after ?? before, ...sides} : value;
    });
}"""

# What the Python verifier prints and the page has no use for, or shows in words that are compared apart.
_NOT_COMPARED = {
    *("verified", "latest", "at", "next_proved", "key", "stamp", "warnings", "proof_bytes", "neighbours"),
    *("from", "text_diff", "groups", "verdict", "passage"),
}
# The page checks no stamps, and says in a place of its own that a report's words were not checked.
_PYTHON_ONLY = ("stamp_late", "report_")
# Python gives a character's Unicode name after its code point, and the page at most its script and itself.
_CHARACTER_NAME = re.compile(r"(U\+[0-9A-F]{4,6}) .*?(?= and U\+|, and was read|, so it does not)")


def as_bytes(evidence):
    return evidence if isinstance(evidence, bytes) else json.dumps(evidence).encode()


def unnamed(warning):
    return _CHARACTER_NAME.sub(r"\1", warning)


class Checker:
    """A case is evidence, as bytes or decoded, and the `key`, `owners`, `witnesses` and `quorum` to trust."""

    def __init__(self, page, folder):
        self.page, self._file = page, folder / "evidence.json"

    def outcomes(self, cases):
        encoded = [(base64.b64encode(as_bytes(evidence)).decode(), trust) for evidence, trust in cases]
        return json.loads(self.page.evaluate(_SUBMIT, encoded))

    def outcome(self, evidence, **trust):
        return self.outcomes([(evidence, trust)])[0]

    def by_python(self, evidence, trust):
        self._file.write_bytes(as_bytes(evidence))
        flags = [f"--key={trust['key']}"]
        flags += [f"--cosigner={key}" for key in trust.get("owners", [])]
        flags += [f"--witness={key}" for key in trust.get("witnesses", [])]
        flags += [f"--quorum={trust['quorum']}"] if "quorum" in trust else []
        return json.loads(
            call("authcrawl-verify", "check", self._file, *flags, "--json", expect=_Any()).stdout
        )

    def disagreement(self, evidence, trust, outcome):
        """How the page's outcome differs from the Python verifier's, if it does."""
        theirs = self.by_python(evidence, trust)
        if outcome["verdict"].startswith("Rejected unchecked") or theirs["verified"] != bool(
            outcome["answer"]
        ):
            return (
                f"{outcome['verdict']} ({outcome['remark']}), but Python: {theirs.get('reason', 'verified')}"
            )
        if not theirs["verified"]:
            return None
        warnings = [
            (code, text)
            for code, text in zip(theirs["warning_codes"], theirs["warnings"], strict=True)
            if not code.startswith(_PYTHON_ONLY)
        ]
        vouching = {"cosigners": trust.get("owners", ()), "witnesses": trust.get("witnesses", ())}
        told = statement_of(
            check_evidence(as_bytes(evidence), trust["key"], **vouching, quorum=trust.get("quorum"))
        )
        due = {
            "codes": [code for code, _ in warnings],
            "words": [unnamed(inert(text)) for _, text in warnings],
            "headline": f"Verified: {told.headline}.",
            "statement": json.loads(json.dumps(_as_data(told), default=bytes.hex)),
        }
        shown = {
            "words": list(map(unnamed, outcome["warnings"])),
            "headline": outcome["verdict"][: len(due["headline"])],
        }
        return difference(due, outcome | shown, "shown") or difference(
            theirs | {"warning_codes": due["codes"]}, outcome["answer"]
        )

    def agreed(self, evidence, **trust):
        outcome = self.outcome(evidence, **trust)
        disagreement = self.disagreement(evidence, trust, outcome)
        assert not disagreement, disagreement
        return outcome


def _as_data(told):
    def line(each):  # an empty line may have one empty piece, or none
        return {"kind": each.kind, "pieces": [piece for piece in each.pieces if piece[0]]}

    items = [
        each._asdict()
        | {"lines": list(map(line, each.lines)), "figures": [f._asdict() for f in each.figures]}
        for each in told.items
    ]
    return vars(told) | {"items": items, "suggestions": list(map(vars, told.suggestions))}


class _Any:
    """Any of the exit codes for verified, rejected and bad usage."""

    def __eq__(self, code):
        return code in (0, 1, 2)


def difference(theirs, ours, place="answer"):
    """The first place at which `ours` lacks what `theirs` has."""
    if isinstance(theirs, dict) and isinstance(ours, dict):
        parts = [(key, theirs[key], ours.get(key, "missing")) for key in theirs.keys() - _NOT_COMPARED]
    elif isinstance(theirs, list) and isinstance(ours, list) and len(theirs) == len(ours):
        parts = [(index, *pair) for index, pair in enumerate(zip(theirs, ours, strict=True))]
    else:
        return None if theirs == ours else f"{place}: {theirs!r:.300} is {ours!r:.300}"
    return next(filter(None, (difference(a, b, f"{place}.{key}") for key, a, b in parts)), None)

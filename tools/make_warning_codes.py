"""Write tests/vectors/warning_codes.json: the codes that each valid vector and each fixture must give."""

import json
from collections.abc import Iterator
from pathlib import Path

from authcrawl_verifier import check_evidence

TESTS = Path(__file__).parent.parent / "tests"
TARGET = TESTS / "vectors" / "warning_codes.json"


def valid_evidence() -> Iterator[tuple[Path, str | Path]]:
    """Each file, with its key."""
    for index_file in sorted(TESTS.glob("vectors/**/index.json")):
        index = json.loads(index_file.read_text())
        yield from (
            (index_file.parent / each["file"], each.get("key", index["key"]))
            for each in index["vectors"]
            if each["valid"]
        )
    for folder in sorted(TESTS.glob("fixtures/v*")):
        files = [*sorted(folder.glob("evidence/*.json")), *folder.glob("*.html")]
        yield from ((file, folder / "crawler" / "public.key") for file in files)


def warning_codes() -> dict[str, list[str]]:
    """Without those about a report's wording, which depend on how each verifier writes reports."""
    return {
        file.relative_to(TESTS).as_posix(): [
            code for code in check_evidence(file, key).warning_codes if not code.startswith("report_")
        ]
        for file, key in valid_evidence()
    }


if __name__ == "__main__":
    lines = (f" {json.dumps(name)}: {json.dumps(codes)}" for name, codes in warning_codes().items())
    TARGET.write_text("{\n" + ",\n".join(lines) + "\n}\n")

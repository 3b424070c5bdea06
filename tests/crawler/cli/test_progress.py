import pytest

from authcrawl.cli.running import draw_bar


@pytest.mark.parametrize(
    ("seconds", "ending"), [(None, "URLs"), (9.4, " 9 s left"), (3_725, " 1 h 2 min left")]
)
def test_the_bar_shows_the_share_and_the_time_left(seconds, ending):
    line = draw_bar(1_000, 4_000, seconds)
    assert line.startswith(f"[{'#' * 6}{'-' * 18}]  25%  1,000 of 4,000 URLs") and line.endswith(ending)

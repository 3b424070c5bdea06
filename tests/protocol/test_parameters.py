import pytest

from authcrawl_protocol.text.parameters import WELL_KNOWN, strip_parameters


@pytest.mark.parametrize(
    ("linked", "address"),
    [
        ("/a;jsessionid=F0/b;v=2?x=%7e&PHPSESSID=1&&y", "/a/b;v=2?x=%7e&&y"),
        ("/?UTM_source=a&utm%5Fterm=b", "/"),
        ("/?mtm_campaign=a&pk_campaign=b&pk_kwd=c&pk_id=4", "/?pk_id=4"),
        ("/f?X-Amz-Date=1&X-Amz-Signature=2&versionId=3", "/f?versionId=3"),
        ("/f?sv=1&sig=2&sp=r&skoid=3&page=4", "/f?page=4"),
        ("/f?Expires=1&Signature=2", "/f"),
    ],
)
def test_well_known_parameters_go_and_the_rest_keeps_its_spelling(linked, address):
    assert strip_parameters(f"http://e.test{linked}", WELL_KNOWN) == f"http://e.test{address}"


@pytest.mark.parametrize(
    "path", ["/?", "/?sid=4", "/?sig=graphics&sp=1", "/?expires=2031", "/?q=utm_x", "/utm_x"]
)
def test_names_that_may_choose_a_page_stay(path):
    assert strip_parameters(f"http://e.test{path}", WELL_KNOWN) == f"http://e.test{path}"

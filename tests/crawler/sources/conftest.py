import pytest


@pytest.fixture
def archive(tmp_path):
    def write(*records, name="test.warc"):
        (tmp_path / name).write_bytes(b"".join(records))
        return tmp_path / name

    return write

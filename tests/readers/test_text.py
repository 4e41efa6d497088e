import gzip

import pytest

from spectralgossip import InputError, network
from spectralgossip.readers.text import read_text


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(tmp_path, encoding, pack):
    (tmp_path / "a").write_bytes(pack("Zürich,5 €\r\nb\rc\n".encode(encoding)))
    assert read_text(tmp_path / "a") == "Zürich,5 €\nb\nc\n"


@pytest.mark.parametrize("text", ["2;−1\n2;1\n", "0|λ1\n上海|2\n", "°C\tBern\n", "→;0\n"])
def test_short_utf_8_is_never_taken_for_another_encoding(tmp_path, text):
    (tmp_path / "a").write_bytes(text.encode())
    assert read_text(tmp_path / "a") == text


@pytest.mark.parametrize(
    ("encoding", "note"),
    [("utf-8", ""), ("utf-8-sig", ""), ("utf-16", ", UTF-16"), ("cp1252", ", Windows-1252")],
)
def test_the_reading_names_an_encoding_that_is_not_utf_8(tmp_path, encoding, note):
    (tmp_path / "a").write_bytes("from,to\nZürich,Genève\n".encode(encoding))
    found = network(tmp_path / "a")
    assert found.nodes.tolist() == ["Zürich", "Genève"]
    assert found.reading == f"edge list, columns 'from' and 'to'{note}"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"a" * 2000, "too large"),
        (gzip.compress(b"a" * 10**5), "unpacks to more"),
        (gzip.compress(b"abc")[:-5], "damaged"),
        (b"PK\x03\x04rest", "as CSV"),
        (b"\x89HDF\r\n\x1a\n\0\0", "NetCDF or HDF5"),
        (b"\x89PNG\r\n\x1a\n\0\0", "not a text file"),
    ],
    ids=range(6),
)
def test_unreadable_content(tmp_path, data, cause):
    (tmp_path / "a").write_bytes(data)
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path / "a", max_bytes=1000)


@pytest.mark.parametrize(("name", "cause"), [("missing", "does not exist"), ("", "is a folder")])
def test_paths_that_are_no_files(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path / name)


def test_colour_codes_in_a_comment_are_text(tmp_path):
    (path := tmp_path / "edges.txt").write_text("# \x1b[32mdone\x1b[0m\na b\nb c\n")
    assert network(path).nodes.tolist() == ["a", "b", "c"]

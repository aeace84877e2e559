import pytest

from gridfold._base.errors import GridfoldError
from gridfold._base.text import read_text

TEXT = "# Prices in €\nnodes: [Zürich]\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
def test_unicode_needs_no_guess(tmp_path, caplog, encoding):
    (tmp_path / "a").write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    assert read_text(tmp_path / "a") == TEXT
    assert not caplog.text


@pytest.mark.parametrize(
    "content", [TEXT.encode("cp1252"), TEXT.encode().replace("€".encode(), b"\x80")]
)
def test_a_western_code_page_is_guessed_aloud(tmp_path, caplog, content):
    (tmp_path / "a").write_bytes(content)
    assert read_text(tmp_path / "a") == TEXT
    assert "line 2" in caplog.text
    assert "# encoding:" in caplog.text


def test_other_code_pages_must_be_named_unless_only_comments_use_them(tmp_path, caplog):
    path = tmp_path / "a"
    path.write_bytes("nodes: [A]  # Москва\n".encode("cp1251"))
    assert read_text(path).startswith("nodes: [A]  #")
    path.write_bytes("nodes: [Москва]\n".encode("cp1251"))
    with pytest.raises(GridfoldError, match=r"line 1: .*# encoding:"):
        read_text(path)
    assert read_text(path, "cp1251") == "nodes: [Москва]\n"
    path.write_bytes(b"# encoding: cp1251\n" + path.read_bytes())
    assert read_text(path).endswith("nodes: [Москва]\n")
    assert not caplog.text

"""Tests of study/own_files: reading a user's sample sheet."""

import pytest

from sparsephase.study.own_files.sample_sheet import read_sheet


def test_a_sheet_from_a_spreadsheet_is_read_and_a_bad_encoding_or_column_is_refused(tmp_path):
    text = "My runs\r\nName;File;Kind\r\n../é;a.csv;power\r\n;;\r\nplain;b.csv;distances\r\n"
    (tmp_path / "sheet.csv").write_text(text, "utf-16")
    samples = read_sheet(str(tmp_path / "sheet.csv"))
    assert [row["name"] for row in samples.values()] == ["../é", "plain"]
    assert all(name.isalnum() for name in samples)
    (tmp_path / "sheet.csv").write_text(text, "cp1252")
    with pytest.raises(ValueError, match="UTF-8"):
        read_sheet(str(tmp_path / "sheet.csv"))
    (tmp_path / "sheet.csv").write_text("file,kind,noize\na,power,1\n")
    with pytest.raises(ValueError, match="noize"):
        read_sheet(str(tmp_path / "sheet.csv"))

"""Tests of study/running: the files that jobs write."""

import pytest

from sparsephase.study.running import storage


def test_a_failed_write_leaves_nothing(tmp_path):
    with pytest.raises(ValueError):
        storage.write_rows(tmp_path / "rows.parquet", [{"a": 1}, {"a": "text"}])
    assert not list(tmp_path.iterdir())

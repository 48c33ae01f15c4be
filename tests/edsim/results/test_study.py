import pytest

import edsim


def test_a_study_does_not_move_into_an_interrupted_comparisons_folder(short_rome, tmp_path):
    (tmp_path / "comparison.db").write_bytes(b"hours of work")
    with pytest.raises(edsim.InputError, match=r"comparison\.db belongs to no study"):
        edsim.sample(short_rome, 2, tmp_path, workers=1)
    assert [file.name for file in tmp_path.iterdir()] == ["comparison.db"]

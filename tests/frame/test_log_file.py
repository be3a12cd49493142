"""The file that ``--log`` adds to."""

import pytest

from yure.errors import StoreError
from yure.runtime.log import logged_to


def test_an_interruption_is_recorded(tmp_path):
    with pytest.raises(KeyboardInterrupt), logged_to(tmp_path / "job.log"):
        raise KeyboardInterrupt
    assert (tmp_path / "job.log").read_text().endswith("ERROR The job was interrupted.\n")


def test_a_folder_is_refused_as_a_log(tmp_path):
    with pytest.raises(StoreError, match="is a folder"), logged_to(tmp_path):
        pass

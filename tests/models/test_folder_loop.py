import subprocess
import sys

HELPER = """
from fatfinger.models.compiled import helper

@helper
def factor():
    return {}
"""
LOOP = """
import numpy as np
from fatfinger.models.compiled import FolderLoop, Ints
from other import factor

@FolderLoop
def scaled(values: Ints) -> int:
    return values[0] * factor()

print(scaled.compiled(np.array([7])))
"""


def test_a_change_to_a_helper_in_another_file_is_not_hidden_by_the_cache(tmp_path):
    (tmp_path / "loop.py").write_text(LOOP)
    for factor in (2, 30):
        (tmp_path / "other.py").write_text(HELPER.format(factor))
        printed = subprocess.check_output([sys.executable, tmp_path / "loop.py"])
        assert int(printed) == 7 * factor

import subprocess
import sys

KERNEL = """
from edsim.systems.compiling import compiled
from ward.codes import LEFT

@compiled
def left():
    return LEFT
"""
ASK = "from ward.engine import left; print(left(), len(left.stats.cache_hits))"


def test_cached_code_is_reused_until_a_constant_changes_two_files_away(tmp_path):
    (ward := tmp_path / "ward").mkdir()
    (ward / "engine.py").write_text(KERNEL)
    (ward / "codes.py").write_text("from ward import first\nLEFT = first.CODE + 1")

    def value_and_hits(first):
        (ward / "first.py").write_text(f"CODE = {first}")
        command = [sys.executable, "-B", "-c", ASK]
        return subprocess.check_output(command, cwd=tmp_path, text=True).split()

    assert value_and_hits(1) == ["2", "0"]
    assert value_and_hits(1) == ["2", "1"]
    assert value_and_hits(5) == ["6", "0"]

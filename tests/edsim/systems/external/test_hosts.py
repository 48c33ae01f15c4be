import errno
import pickle
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

from edsim.systems.external.hosts import Hosted
from edsim.systems.external.sources import ExternalProgram, NamedFunction, ReplicationError

GOOD, BAD = {"doctors": 2, "nurses": 2}, {"doctors": 5, "nurses": 2}

# Starts a child that leaves the process group, and an orphan that stays in it.
SPAWNER = """
import os, subprocess, sys, time
sleep = [sys.executable, "-S", "-c", "import time; time.sleep(60)"]
child = subprocess.Popen(sleep, start_new_session=True).pid
start = f"import subprocess as s; print(s.Popen({sleep}, stdout=s.DEVNULL).pid)"
orphan = int(subprocess.check_output([sys.executable, "-S", "-c", start]))
with open("part", "w") as file:
    print(os.getpid(), child, orphan, file=file)
os.rename("part", "pids")
time.sleep(60)
"""


def program(folder, code):
    return ExternalProgram([sys.executable, "-S", "-c", code], folder, ["wait"])


def eventually(condition):
    for _ in range(600):
        if condition():
            return True
        time.sleep(0.05)
    return False


def all_ended(folder):
    for pid in (folder / "pids").read_text().split():
        with suppress(psutil.NoSuchProcess):
            if psutil.Process(int(pid)).status() != psutil.STATUS_ZOMBIE:
                return False
    return True


@pytest.mark.parametrize(
    ("trouble", "message"),
    [
        ("ctypes.string_at(0)", "signal 11.*some chatter"),
        ("os._exit(0)", "exit code 0"),
        ("sys.exit('no beds')", "no beds"),
        ("input()", "EOFError"),
        ("time.sleep(60)", "time limit of 1 second"),
    ],
)
def test_a_crash_costs_one_replication(problem_file, tmp_path, trouble, message):
    problem_file(f"if doctors == 5: {trouble}")
    function = Hosted(NamedFunction("model.py:simulate", tmp_path), ["mean wait"], 1)
    with pytest.raises(ReplicationError, match=message):
        function(BAD, 1)
    assert function(GOOD, 1)["mean wait"] == pytest.approx(18, abs=0.02)


def test_a_full_disk_is_no_failure_of_the_plan(problem_file, tmp_path):
    problem_file(f"raise OSError({errno.ENOSPC}, 'full')")
    with pytest.raises(OSError, match="full"):
        Hosted(NamedFunction("model:simulate", tmp_path), ["mean wait"], 60)(GOOD, 1)


def test_the_users_own_exception_does_not_load_their_code_here(tmp_path, monkeypatch):
    code = "class Full(Exception): ...\ndef simulate(decision, seed): raise Full('no beds')"
    (tmp_path / "own_errors.py").write_text(code)
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(ReplicationError, match=r"Full: no beds.*own_errors\.py, line 2"):
        Hosted(NamedFunction("own_errors:simulate", tmp_path), ["wait"], 60)(GOOD, 1)
    assert "own_errors" not in sys.modules


def test_a_worker_imports_the_code_once(problem_file, tmp_path):
    problem_file()
    sent = pickle.dumps(Hosted(NamedFunction("model:simulate", tmp_path), ["mean wait"], 60))
    for seed in range(3):
        pickle.loads(sent)(GOOD, seed)
    assert (tmp_path / "imports").read_text() == "imported\n"


def test_a_time_limit_ends_the_programs_children(tmp_path):
    with pytest.raises(ReplicationError, match="time limit"):
        Hosted(program(tmp_path, SPAWNER), ["wait"], 3)(GOOD, 1)
    assert eventually(lambda: all_ended(tmp_path))


def test_a_program_does_not_outlive_a_killed_run(tmp_path):
    function = pickle.dumps(Hosted(program(tmp_path, SPAWNER), ["wait"], 60))
    with subprocess.Popen(
        [sys.executable, "-c", f"import pickle; pickle.loads({function})({{}}, 1)"]
    ) as run:
        started = eventually((tmp_path / "pids").exists)
        run.kill()
    assert started
    assert eventually(lambda: all_ended(tmp_path))


def test_a_program_reads_its_request_in_the_problems_folder(tmp_path):
    script = tmp_path / "my model"
    script.write_text(
        f"#!{sys.executable}\nimport json, sys\nrequest = json.load(sys.stdin)\n"
        "wait = request['decision']['doctors'] * request['seed'] + int(open('data').read())\n"
        "print(json.dumps({'wait': wait, 'arguments': sys.argv[1:]}))"
    )
    script.chmod(0o755)
    (tmp_path / "data").write_text("100")
    answer = ExternalProgram(["./my model", "$HOME; *"], tmp_path, ["wait"])(GOOD, 7)
    assert answer == {"wait": 114, "arguments": ["$HOME; *"]}


@pytest.mark.parametrize(
    "output",
    [
        b'Loading {model}...\n{"wait": 2}\nDone in 3 s\n',
        b'{"level": "info"}\n{\r\n "wait": 2,\r\n "parts": {"wait": 9}\r\n}\n{"level": "end"}',
        b'{"wait": 1}\n[INFO] final: {"wait": 2} ok',
        b'caf\xe9 {"broken\n{"wait": 2}',
        '{"wait": 2}'.encode("utf-16"),
        '{"wait": 2}'.encode("utf-8-sig"),
    ],
)
def test_the_answer_is_found_among_log_lines(tmp_path, output):
    assert program(tmp_path, f"import os; os.write(1, {output})")(GOOD, 1)["wait"] == 2


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("print(3.5)", "no JSON object.*3.5"),
        ("""print('{"wait": 2}'); raise SystemExit('no licence')""", "exit code 1.*no licence"),
    ],
)
def test_a_failed_program_is_quoted(tmp_path, code, message):
    with pytest.raises(ReplicationError, match=message):
        program(tmp_path, code)(GOOD, 1)

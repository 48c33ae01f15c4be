import json

from experiments.trials.bench.__main__ import main


def test_a_run_is_scored_on_fresh_seeds_and_kept(tmp_path, capsys):
    arguments = ["--only", "cliff", "--seeds", "1", "--out", str(tmp_path)]
    main(arguments)
    path = tmp_path / "cliff" / "adaptive-0-200.json"
    record = json.loads(path.read_text())
    assert 24 < record["costs"][0][0] < 30  # today's plan has 60
    path.write_text(json.dumps(record | {"costs": [[12.5]]}))
    capsys.readouterr()
    main(arguments)
    assert "| 12.5 (12.5; 1;" in capsys.readouterr().out

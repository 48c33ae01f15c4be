import numpy as np
import pytest

from optimize.problem.seeds import Purpose, Seed, seeds


def test_seed_and_replication_cannot_stand_in_for_each_other():
    one = Seed(2, Purpose.SEARCH, 3).generator().random(10_000)
    other = Seed(3, Purpose.SEARCH, 2).generator().random(10_000)
    assert abs(np.corrcoef(one, other)[0, 1]) < 4 / np.sqrt(10_000)


def test_purposes_and_sources_share_no_stream():
    firsts = [Seed(0, p, 0).generator(source).random() for p in Purpose for source in ("a", "b")]
    assert len(set(firsts)) == len(firsts)


def test_a_stream_repeats():
    assert len({Seed(5, Purpose.SEARCH, 1).generator("a").random() for _ in range(2)}) == 1


def test_integer_seeds_fit_31_bits_and_never_collide_within_a_study():
    numbers = [int(seed) for purpose in Purpose for seed in seeds(7, purpose, 5000)]
    assert len(set(numbers)) == len(numbers)
    assert 0 <= min(numbers) < max(numbers) < 2**31


@pytest.mark.parametrize("number", [2**127 + 2**70 + 5, 2**95 + 1, 7, 0])
def test_a_stream_is_that_of_its_hash_however_short(number, monkeypatch):
    """Saved studies rest on these streams."""
    monkeypatch.setattr(Seed, "_hash", lambda *_: number)
    assert Seed(0, Purpose.SEARCH, 0).generator().random() == np.random.default_rng(number).random()

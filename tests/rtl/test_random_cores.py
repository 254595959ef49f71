import pytest

from tests.cores import random_core, verified

SEEDS = range(28)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_core_matches_its_model(seed, tmp_path):
    assert verified(random_core(seed), tmp_path)["outputs"] > 200

"""A seeded sample of benchmarks/estimator.py."""

import random
import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

BENCHMARK = Path(__file__).parents[3] / "benchmarks" / "estimator.py"


@pytest.mark.parametrize(("name", "close"), [("goog", 0.99), ("twx", 0.95)])
def test_hidden_series_are_found_again(market_data, name, close):
    benchmark = SimpleNamespace(**runpy.run_path(str(BENCHMARK)))
    (path,) = market_data.glob(f"lean/{name}_*quote*.zip")
    moments = benchmark.moments(path, 30)
    for both in (False, True):
        sample = random.Random(1).sample(list(benchmark.cases(moments, both)), 1000)
        model, line = benchmark.score(sample)
        assert model.share("close", "answers") >= max(close, line.share("close", "answers"))
        assert model.share("flagged", "trades") <= 0.005
        assert model.share("flanked_answers", "flanked") >= 0.9
        for case in sample[:10]:
            assert benchmark.by_engine(case) == benchmark.by_model(case)

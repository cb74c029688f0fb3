import numpy as np
import pytest
from scipy.signal import lfilter

import netsim
from netsim.stats.cycle_sums import ROW_INDEX, Rows
from netsim.stats.warm_up import shared_start, warm_up
from scenarios.support.coverage import model_coverage


def rows_of(means):
    index = np.zeros(len(means) + 1, ROW_INDEX)
    index["start"] = np.arange(len(index))
    return Rows(np.column_stack([means, np.ones(len(means))]), index)


def rising(generator, memory, batches=64):
    """From 0 toward 3, with a standard deviation of 1, forgetting by 1/e in `memory` batches."""
    keep = np.exp(-1 / memory)
    steps = 3 * (1 - keep) + np.sqrt(1 - keep**2) * generator.standard_normal(batches)
    return rows_of(lfilter([1], [1, -keep], steps))


def start_of(streams):
    return shared_start(streams, lambda sums: (sums[:, :1], sums[:, 1:]))


@pytest.mark.parametrize(
    ("where", "shift", "cut"),
    [(slice(0, 20), -10, True), (slice(0, 20), 30, True), (slice(10, 30), 30, False)],
    ids=["empty start", "backlog", "excursion"],
)
def test_one_stream_loses_an_odd_start_and_keeps_an_excursion(where, shift, cut):
    means = 10 + np.random.default_rng(1).standard_normal(256)
    means[where] += shift
    skip = warm_up(rows_of(means), np.transpose, only_if_clear=True)
    assert skip >= 20 if cut else skip == 0


def test_the_bias_left_in_many_streams_is_small_beside_their_error():
    generator, errors = np.random.default_rng(1), []
    for _ in range(100):
        streams = [rising(generator, memory=2) for _ in range(64)]
        skip = start_of(streams).skip
        errors.append(np.mean([rows.sums[skip:, 0] for rows in streams]) - 3)
    assert abs(np.mean(errors)) < 0.35 * np.std(errors)  # With nothing left out it is over 2.


def test_streams_shorter_than_their_memory_are_found_out():
    generator = np.random.default_rng(1)
    assert start_of([rising(generator, memory=40) for _ in range(64)]).unsettled.all()
    assert not start_of([rising(generator, memory=1) for _ in range(64)]).unsettled.any()


def test_streams_that_have_barely_begun_do_not_decide():
    generator = np.random.default_rng(1)
    streams = [rising(generator, memory=2) for _ in range(8)]
    assert start_of([*streams, rising(generator, 2, batches=3)]) == start_of(streams)


def test_streams_that_are_too_short_get_no_interval(example):
    result = netsim.simulate(
        example("mm1"), customers=64 * 30, streams=64, detector="batch", seed=1
    )
    assert result["sojourn"].low is None
    assert any("fewer streams" in warning for warning in result.warnings)


@pytest.mark.parametrize("detector", ["classic", "batch"])
def test_sixty_four_short_streams_cover(example, detector):
    keywords = {"customers": 64 * 500, "streams": 64, "detector": detector}
    found = model_coverage(example("mm1"), {"sojourn": 4}, 25, **keywords)["sojourn"]
    assert found.given > 20
    assert found.agrees_with(0.95)

"""Models that the release of format version 3 pickled. Never edit this file or `pickles_v3.pickle`."""

import pickle
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose


def test_the_three_classes_open_and_go_on():
    table, stream, series, want = pickle.loads(
        Path(__file__).with_name("pickles_v3.pickle").read_bytes()
    )
    assert table.get_params()["transform"] == "log" and not hasattr(table, "transform")
    assert_allclose(table.predict_interval([[0.5]])[0], want["table"], rtol=1e-9)
    assert table.partial_fit([[0.5]], [3.0]).rows_seen_ == 101
    interval = stream.predict_one({"x": 0.5}, with_interval=True)
    assert_allclose([interval.lower, interval.upper], want["stream"], rtol=1e-9)
    stream.clone().learn_one({"x": 0.5}, 3.0)
    lines = series.partial_fit(np.array([10.0])).predict()
    assert series.get_params()["horizon"] == 2 and lines["prediction"].round().tolist() == [11, 12]

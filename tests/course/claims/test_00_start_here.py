"""The opening notebook: slips in its exercise, and the claims that none of its cells prints."""

import numpy as np
import pytest
from scipy import integrate

import hawkeskit as hk
from hawkeskit.course.topics._shared import coupled

SLIPS = {
    "mean rate": [(" / (quakes.end - quakes.start)", "", "number of events")],
}


def test_gaps_grow_more_uneven_with_the_branching():
    gaps = [np.diff(coupled(1.0, b, 2.0, 500.0, 0).times()) for b in (-2.0, 0.0, 0.6, 0.9)]
    assert (np.diff([each.std() / each.mean() for each in gaps]) > 0).all()
    assert gaps[0].min() > np.log(4) / 2 - 1e-9  # when 1 - 4 exp(-2 u) is back at zero


@pytest.mark.parametrize("decay", [0.5, 4])
def test_the_decay_leaves_the_area(decay):
    kernel = hk.Exponential(0.6, decay)
    assert integrate.quad(lambda lag: kernel(lag).item(), 0, np.inf)[0] == pytest.approx(0.6)


def test_no_two_spikes_come_close():
    gaps = np.diff(hk.datasets.grasshopper().times()[:101])
    assert gaps.min() > gaps.mean() / 3


def test_the_intensity_is_flat_without_branching_and_stops_at_zero_with_inhibition():
    event = hk.Events([1.0], end=3)
    flat, inhibited = (hk.Hawkes(1.0, hk.Exponential(b, 2.0)) for b in (0.0, -2.0))
    assert (flat.intensity(event, [0.5, 1.1, 1.6]) == 1).all()
    assert (inhibited.intensity(event, [1.1, 1.6]) == 0).all()

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import KINDS, LEVEL, assert_mean, random_model
from scipy import stats

import hawkeskit as hk
from hawkeskit.models import _loops, simulation

MODEL = hk.Hawkes(1.0, hk.Exponential(0.5, 2.0))
EXPLOSIVE = hk.Hawkes(1.0, hk.Exponential(1.25, 2.0))
INHIBITED = hk.Hawkes(1.0, hk.Exponential(-0.5, 2.0))
AFTER_A_PAST = hk.Events([[-0.7, -0.3, -0.01]] * 6, end=20, history=True)
LINEAR = [(kind, method) for kind in KINDS for method in ("thinning", "branching", "auto")]


def assert_made_by(model, events):
    """Time rescaling, through a compensator that is itself tested against quadrature."""
    result = hk.gof.rescaling(model, events)
    assert min(result.pvalue, *result.pvalues) > LEVEL
    counts = events.counts.sum(axis=0)
    assert (2 * stats.norm.sf(abs(counts - result.expected) / counts**0.5) > LEVEL).all()


@pytest.mark.parametrize(("kind", "method"), LINEAR)
def test_every_method_draws_the_linear_model(kind, method, rng):
    model = random_model(kind, 2, rng, signed=False).model
    assert_made_by(model, model.simulate(1000, trials=5, method=method, rng=rng))


@pytest.mark.parametrize("kind", KINDS)
def test_thinning_draws_the_signed_model(kind, rng):
    model = random_model(kind, 3, rng).model
    assert model.kernel.inhibits
    assert_made_by(model, model.simulate(1000, trials=5, rng=rng))


@pytest.mark.parametrize("method", ["thinning", "branching", "gillespie"])
def test_counts_have_the_mean_and_variance_of_the_theory(method, rng):
    b, decay, end = 0.5, 2.0, 3.0
    rate, settle = 1 / (1 - b), decay * (1 - b)
    lost = (1 - np.exp(-settle * end)) / settle
    cold = MODEL.simulate(end, trials=8000, method=method, rng=rng).counts
    assert_mean(cold, rate * (end - b * lost))
    warm = MODEL.simulate(end, trials=8000, burn_in=20, method=method, rng=rng).counts
    assert_mean(warm, rate * end)
    assert_mean((warm - rate * end) ** 2, rate * (end * rate**2 - (rate**2 - 1) * lost))


def test_a_dead_time_gives_shifted_exponential_gaps(rng):
    events = hk.Hawkes(3.0, hk.Steps([-1e6], [0, 50])).simulate(n_events=3000, rng=rng)
    assert stats.kstest(np.diff(events.times()), stats.expon(50, 1 / 3).cdf).pvalue > LEVEL


@pytest.mark.parametrize("depth", [-1e16, -1e30])
def test_an_inhibition_beyond_rounding_ends_no_simulation(depth, rng):
    dead = hk.Hawkes(3.0, hk.Steps([depth], [0, 0.5]))
    events = dead.simulate(2000, rng=rng)
    assert stats.kstest(np.diff(events.times()), stats.expon(0.5, 1 / 3).cdf).pvalue > LEVEL
    assert_made_by(dead, events)
    rebound = hk.Hawkes(1.0, hk.Steps([depth, 1.5], [0, 0.5, 1]))
    assert_made_by(rebound, rebound.simulate(3000, rng=rng))
    fading = hk.Hawkes(1.0, hk.Exponential(depth, 50))
    assert_made_by(fading, fading.simulate(3000, rng=rng))
    with pytest.warns(hk.HawkesWarning, match="lost to rounding"):
        hk.Hawkes(1.0, hk.PowerLaw(depth, 1, 30)).compensator(events, [1])


def test_a_negative_part_that_only_delays_the_effect_is_no_inhibition(rng):
    kernel = hk.Exponentials([0.9, -0.3], [1, 3])
    model = hk.Hawkes(1.0, kernel)
    assert not kernel.inhibits and hk.Exponentials([0.9, -0.31], [1, 3]).inhibits
    assert model.mean_rate == pytest.approx(2.5)
    assert_made_by(model, model.simulate(1000, trials=5, method="branching", rng=rng))
    tree = model.family_tree(3000, rng=rng)
    children = np.flatnonzero(tree.parents >= 0)
    lags = tree.times[children] - tree.times[tree.parents[children]]
    assert stats.kstest(lags, lambda u: 1 - 1.5 * np.exp(-u) + 0.5 * np.exp(-3 * u)).pvalue > LEVEL
    # The kernel is still rising for the latest event, so the one before is the likelier parent.
    weak = hk.Hawkes(0.01, kernel)
    assert weak.likeliest_parent(hk.Events([1, 1.49, 1.5], end=2))[0].tolist() == [-1, 0, 0]


@pytest.mark.parametrize("kind", KINDS)
def test_thinning_pauses_for_an_interrupt_and_loses_nothing(kind, rng, monkeypatch):
    model, pauses = random_model(kind, 2, rng).model, []
    options = {"burn_in": 5, "method": "thinning", "rng": 0}
    whole = model.simulate(1000, **options)
    monkeypatch.setattr(simulation, "SLICE", 1)
    monkeypatch.setattr(simulation, "checkpoint", lambda: pauses.append(1))
    assert model.simulate(1000, **options) == whole
    assert len(pauses) == whole.n_events // 100 > 0


def sparse_steps(d, rng):
    """Heights of either sign and edges, for about three links a stream. Stream 0 acts on none."""
    heights = rng.uniform(-1.2, 0.6, (d, d, 4)) * (rng.random((d, d, 1)) < 3 / d)
    heights[:, 0] = 0
    return heights, np.cumsum(rng.uniform(0.05, 0.3, 5))


def from_change_to_change(baseline, heights, edges, end, rng):
    """Counts without thinning: the intensities are constant until a lag reaches an edge."""
    now, past = 0.0, []
    while True:
        rates, change = np.array(baseline), end
        for time, j in past:
            ahead = np.flatnonzero(time + edges > now)
            if len(ahead):
                change = min(change, time + edges[ahead[0]])
                rates += heights[:, j, ahead[0] - 1] * (ahead[0] > 0)
        waits = rng.standard_exponential(len(rates)) / rates.clip(1e-300)
        if now + waits.min() < change:
            past.append((now := now + waits.min(), waits.argmin()))
        elif (now := change) == end:
            return np.bincount([j for _, j in past], minlength=len(rates))


def test_a_network_of_steps_has_the_counts_of_a_slow_simulation(rng):
    heights, edges = sparse_steps(5, rng)
    heights *= np.where(heights < 0, 4, 1.5)
    slow = np.array([from_change_to_change([0.7] * 5, heights, edges, 2, rng) for _ in range(1000)])
    fast = hk.Hawkes(0.7, hk.Steps(heights, edges)).simulate(2, trials=1000, rng=rng).counts
    assert_mean(fast - slow, 0)
    assert_mean(fast[:, :, None] * fast[:, None] - slow[:, :, None] * slow[:, None], 0)


def test_a_network_of_steps_passes_time_rescaling(rng):
    model = hk.Hawkes(1.0, hk.Steps(*sparse_steps(100, rng)))
    result = hk.gof.rescaling(model, events := model.simulate(200, rng=rng))
    assert min(result.pvalue, 100 * result.pvalues.min()) > LEVEL
    misfit = (events.counts[0] - result.expected) ** 2 / result.expected
    assert stats.chi2.sf(misfit.sum(), 100) > LEVEL


@pytest.mark.parametrize("dead_time", [0, -50])
@pytest.mark.parametrize("baseline", [1.0, lambda t: 1 + np.sin(t)])
def test_running_totals_draw_what_fresh_sums_do(baseline, dead_time, rng, monkeypatch):
    """A dead time brings long silences, in which the bound looks only a little ahead."""
    heights, edges = sparse_steps(6, rng)
    heights[..., 1] += dead_time * np.eye(6)
    drawn = []
    for few in (0, 6):
        monkeypatch.setattr("hawkeskit.models.kernels.FEW_STREAMS", few)
        model = hk.Hawkes([baseline] * 6, hk.Steps(heights, edges - edges[0]))
        assert bool(model.kernel._links[1].size) == (not few)
        events = model.simulate(400, rng=0, max_events=10**4)
        drawn.append([*events.pooled(), *model.simulate_like(AFTER_A_PAST, rng=0).pooled()])
    for running, fresh in zip(*drawn, strict=True):
        assert_allclose(running, fresh, rtol=1e-9)


def test_a_huge_step_leaves_no_rounding_in_the_running_totals(rng):
    heights, edges = sparse_steps(6, rng)
    heights[..., 1] -= 1e15 * np.eye(6)
    kernel, events = hk.Steps(heights, edges - edges[0]), hk.Poisson([1] * 6).simulate(50, rng=rng)
    times, sources = events.pooled()
    passed, totals = np.zeros(5, np.int64), np.zeros((3, 6))
    for now in np.arange(0, 50, 0.1):
        past = times[times < now], sources[times < now].astype(np.int32)
        _loops._follow_steps(
            kernel._packed, kernel._links, np.ones(6), *past, now, 0.0, passed, totals
        )
        direct = kernel(now - past[0])[:, past[1], np.arange(len(past[1]))].sum(axis=1)
        assert_allclose(totals[_loops.VALUE], direct, rtol=1e-9, atol=1e-9)


def test_a_varying_rate(rng):
    model = hk.Poisson([lambda t: 3 * t**2, 2.0])
    events = model.simulate(2, start=1, trials=1000, rng=rng)
    assert_mean(events.counts, [7, 2])
    times = events.to_frame().query("stream == '0'")["time"]
    assert stats.kstest(times, lambda t: (t**3 - 1) / 7).pvalue > LEVEL


def test_the_family_tree_has_poisson_children_at_the_kernels_lags(rng):
    model = hk.Hawkes([1.0, 0.5], hk.Exponential([[0.2, 0.5], [0.0, 0.3]], [1.0, 4.0]))
    tree = model.family_tree(5000, rng=rng)
    child = np.flatnonzero(tree.parents >= 0)
    parent = tree.parents[child]
    assert_array_equal(tree.generations[child], tree.generations[parent] + 1)
    assert_array_equal(tree.families[child], tree.families[parent])
    assert_array_equal(tree.times, tree.events.pooled()[0])
    for i, j in np.ndindex(2, 2):
        born = np.bincount(parent[tree.streams[child] == i], minlength=len(tree.times))
        assert_mean(born[(tree.streams == j) & (tree.times < 4950)], model.branching[i, j])
    lags = (tree.times[child] - tree.times[parent]) * model.kernel.decay[tree.streams[child]]
    assert stats.kstest(lags, stats.expon.cdf).pvalue > LEVEL


@pytest.mark.parametrize("model", [MODEL, INHIBITED, EXPLOSIVE, hk.Poisson([1, 2])])
@pytest.mark.parametrize("trials", [1, 3])
def test_stopping_at_a_number_of_events(model, trials):
    events = model.simulate(n_events=500, trials=trials, start=10, rng=0)
    assert events.n_events == 500
    assert events.end == events.to_frame()["time"].max()


def test_a_cap_that_is_reached_says_so():
    with pytest.warns(hk.HawkesWarning, match="reached max_events=1,000"):
        events = EXPLOSIVE.simulate(1e6, max_events=1000, rng=0)
    assert (events.n_events, events.end) == (1000, events.times()[-1])
    assert MODEL.simulate(10, max_events=1000, rng=0).end == 10


def test_seeds_and_labels():
    model = hk.Hawkes(1.0, MODEL.kernel, names=["a"], time_unit="s")
    events = model.simulate(50, rng=1)
    assert events == model.simulate(50, rng=np.random.default_rng(1)) != model.simulate(50, rng=2)
    assert (events.names, events.time_unit) == (("a",), "s")
    assert hk.Hawkes(0.0, MODEL.kernel).simulate(10).n_events == 0


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: EXPLOSIVE.simulate(10), ValueError, "spectral radius is 1.25.*max_events"),
        (lambda: EXPLOSIVE.family_tree(10), ValueError, "spectral radius is 1.25"),
        (lambda: EXPLOSIVE.simulate(n_events=5, burn_in=1), ValueError, "needs a stable model"),
        (lambda: INHIBITED.simulate(10, method="branching"), ValueError, "nowhere negative"),
        (lambda: INHIBITED.simulate(10, method="gillespie"), ValueError, "no inhibition"),
        (lambda: MODEL.simulate(), TypeError, "when to stop"),
        (lambda: MODEL.simulate(-1), ValueError, "later than start"),
        (lambda: MODEL.simulate(1, trials=0), ValueError, "trials must be"),
        (lambda: MODEL.simulate(1, method="ogata"), ValueError, "one of 'auto'"),
        (lambda: MODEL.simulate(1.7e9), ValueError, "same unit of time"),
        (lambda: hk.Poisson(0).simulate(n_events=5), ValueError, "never reaches"),
    ],
)
def test_bad_input_names_the_cause(make, error, message):
    with pytest.raises(error, match=message):
        make()

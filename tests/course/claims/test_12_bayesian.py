"""Lesson 12: slips in its exercises, and the claims that none of its cells prints."""

import re
from functools import cache

import nbformat
import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import Z, assert_mean, assert_share
from scipy import integrate, special, stats
from shown import numbers_in

import hawkeskit as hk
from hawkeskit import course
from hawkeskit.course import lessons
from hawkeskit.course.topics import bayes, posteriors

RETIRED = ["stronger link"]
SLIPS = {
    "Metropolis chain": [
        ("        states.append(theta)", "            states.append(theta)", "old state again"),
        ("states.append(theta)", "states.append(proposal)", "must not be recorded"),
        (") - log_density(theta)", ") / log_density(theta)", "is a difference"),
        ("np.log(rng.random()) <", "rng.random() <", "downhill"),
        ("np.log(rng.random()) <", "0 <", "downhill"),
        ("< log_ratio", "< -log_ratio", "runs away"),
        (", len(theta))", ")", "same shift"),
        ("theta = proposal", "pass", "never moved"),
        ("< log_ratio", "< 2 * log_ratio", "min(1, ratio)"),
    ],
    "R-hat": [
        ("np.sqrt", "", "square root"),
        ("axis=1", "axis=0", "Each row is a chain"),
        ("(within + between)", "between", "within plus between"),
        (".var(axis=1).mean()", ".var(axis=1)", "one number"),
    ],
    "dogmatic prior": [
        ("(3, 0.1)", "(3, 1)", "leaves room"),
        ("(3, 0.1)", "(30, 0.1)", "median of 3"),
    ],
    "motif posterior": [
        ("0.025, 0.975", "0.25, 0.75", "half of the draws"),
        ('"branching"', '"baseline"', "baseline"),
    ],
}
slow_chains = pytest.mark.filterwarnings("ignore::hawkeskit.HawkesWarning")


@cache
def cells():
    return nbformat.read(lessons.originals() / "12_bayesian.ipynb", 4).cells


def lesson(*marks, without=""):
    """Run the cells, or the folded blocks of code, that hold these texts."""
    names, blocks = {"np": np, "hk": hk}, []
    for cell in cells():
        folded = re.findall(r"```python\n(.*?)```", cell.source, re.S)
        blocks += [cell.source] if cell.cell_type == "code" else folded
    for mark in marks:
        (block,) = (each for each in blocks if mark in each)
        exec(block.replace(without, ""), names)
    return names


def log_bayes_factor(seed):
    score, offsets = posteriors.lone_likelihood(seed, 7)[0], np.linspace(-5, 5, 201)
    values, bell = 20 * np.exp(offsets), special.log_softmax(-(offsets**2) / 2)
    linked = special.logsumexp(score(values[:, None], values) + bell[:, None] + bell)
    return linked - special.logsumexp(score(values, 0) + bell)


def test_the_likelihood_by_hand_is_the_librarys_and_the_explorers():
    names = lesson("def log_likelihood")
    right = hk.Hawkes(17, hk.Steps([6], [0, 0.02])).log_likelihood(names["lone"])
    assert names["log_likelihood"](17, 6) == pytest.approx(right)
    assert posteriors.lone_likelihood(0, 7)[0](17, 6) == pytest.approx(right)
    assert_allclose(stats.lognorm(1, scale=20).interval(0.95), [2.8, 142], rtol=0.01)


def test_a_long_record_overrules_only_a_prior_that_left_room():
    def median(**settings):
        return numbers_in("prior times likelihood", end=80, **settings)[1]

    assert abs(median(median=100) - 10) < 1 and abs(median(median=2) - 10) < 1
    assert 17 < median(median=100, spread=0.1) < 20
    assert round(np.log(100 / 10) / 0.1) == 23


@pytest.mark.thorough
def test_the_posterior_leans_and_the_solutions_chain_finds_it():
    names = lesson("def log_likelihood", "proposal = theta +", "def log_posterior")
    kept = names["states"][1000:]
    assert np.corrcoef(kept.T)[0, 1] < -0.3
    grid = numbers_in("prior times likelihood")[1:4]
    below = np.exp(kept[:, 1:]) < grid
    assert_mean(below.reshape(19, -1, 3).mean(axis=1), [0.5, 0.025, 0.975])


@pytest.mark.thorough
def test_short_strides_are_accepted_and_middling_ones_are_best():
    accepted, misses = [], []
    for stride in (0.01, 0.2, 3):
        shown = np.array([numbers_in("Metropolis", k, stride=stride, moves=3000) for k in range(3)])
        accepted.append(shown[:, 0].mean())
        misses.append(np.abs(np.log(shown[:, 1:3] / shown[:, 3:5])).mean())
    assert accepted[0] > 70 and 35 < accepted[1] < 50 and accepted[2] < 2
    assert np.argmin(misses) == 1


def test_the_gamma_posterior():
    def moment(k):
        return integrate.quad(lambda mu: mu**k * np.exp(-mu / 20 - 0.2 * mu), 0, np.inf)[0]

    assert moment(1) / moment(0) == pytest.approx(4)


def test_the_chain_with_three_states():
    posterior = np.array([1, 2, 3]) / 6
    moves = np.minimum(1, posterior / posterior[:, None]) / 2 * (1 - np.eye(3))
    chain = moves + np.diag(1 - moves.sum(axis=1))
    assert_allclose(chain, [[0, 1 / 2, 1 / 2], [1 / 4, 1 / 4, 1 / 2], [1 / 6, 1 / 3, 1 / 2]])
    traffic = posterior[:, None] * moves
    assert_allclose(traffic, traffic.T)
    assert_allclose(traffic.sum(axis=0) / traffic.sum(), [2 / 8, 3 / 8, 3 / 8])


@pytest.mark.parametrize(
    ("without", "median", "spread"), [("", 20, 1), (" + prior_over_proposal", 10, 1.5)]
)
def test_with_no_likelihood_only_the_whole_ratio_gives_the_prior(without, median, spread, rng):
    chain = lesson("def birth_and_death", without=without)["birth_and_death"]
    batches = chain(lambda *_: 0, 0.15, 15_000, rng).reshape(30, -1)
    assert_mean((batches > 0).mean(axis=1), 0.15)
    scores = [np.log(each[each > 0] / median) / spread for each in batches]
    assert_mean([[each.sum(), np.sum(each**2 - 1)] for each in scores], 0)


def test_the_bayes_factor_varies_widely_between_records():
    factors = [log_bayes_factor(seed) for seed in range(20)]
    assert min(factors) < np.log(3) and max(factors) > np.log(1e6)


@pytest.mark.thorough
@slow_chains
def test_the_lessons_chain_and_the_librarys_agree_with_the_grid(rng):
    names, chance = lesson("def log_likelihood", "def birth_and_death"), 0.15
    exact = special.expit(log_bayes_factor(0) + special.logit(chance))
    heights = names["birth_and_death"](names["log_likelihood"], chance, 60_000, rng)
    assert_mean((heights.reshape(30, -1) > 0).mean(axis=1), exact)
    one_step = {"baseline": (20, 1), "height": (20, 1), "steps": (1e-9, 1), "edge": chance}
    fit = hk.fit_bayes(names["lone"], support=0.02, hyperparameters=one_step, draws=5000, rng=rng)
    assert_mean((fit.posterior["branching"].reshape(20, -1) > 0).mean(axis=1), exact)


def test_a_split_needs_its_jacobian(rng):
    """Between two equally probable models, as much must flow by splits as by merges."""
    density, n = stats.norm.pdf, 50_000

    def ratio(z, y):
        return density(z + y) * density(z - y) / (density(z) * density(y)) * 2

    (z, y), (first, second) = rng.normal(size=(2, 2, n))
    merges = np.minimum(1, 1 / ratio((first + second) / 2, (first - second) / 2))
    assert_mean(np.minimum(1, ratio(z, y)) - merges, 0)


def prior_kernels(prior, parts):
    """Kernels from the explorer's prior, far enough apart in the chain to be nearly independent."""
    size = {"branching": (0.5, 1)} if prior == "beta" else {"height": (30, 1)}
    given = {"edge": 1, "steps": (3, 3 / (parts - 1)), "positive": 0.5, **size}
    options = {"prior": prior, "hyperparameters": given, "likelihood": False, "draws": 1600}
    fit = bayes._sampled(hk.Events([], end=1), 0, **options)
    return np.array([each.kernel(bayes.LAGS)[0, 0] for each in fit.models(50)])


@slow_chains
@pytest.mark.parametrize("prior", ["regular", "random"])
def test_more_steps_are_more_ragged(prior):
    few, many = (np.abs(np.diff(prior_kernels(prior, parts))).sum(axis=1) for parts in (4, 16))
    assert stats.mannwhitneyu(many, few, alternative="greater").pvalue < stats.norm.sf(Z)


@slow_chains
def test_only_the_humps_are_smooth():
    """Does a kernel jump by over half of its peak, between two neighbouring lags?"""
    for prior, least, most in [("regular", 0.9, 1), ("random", 0.9, 1), ("beta", 0, 0.1)]:
        kernels = prior_kernels(prior, 16)
        assert_share(
            "", np.abs(np.diff(kernels)).max(axis=1) > kernels.max(axis=1) / 2, least, most
        )


@slow_chains
def test_the_improbable_links_are_alive_mostly_as_faint_ones():
    """The fits of section 6 with the sparser prior, whose own links are seldom so faint."""
    secret = hk.datasets.scenarios.spiking_network(3)
    assert_allclose(secret.branching[secret.branching > 0], 0.5)
    short = {"hyperparameters": {"edge": 0.15}, "draws": 300, "warmup": 100}
    for seed in range(2, 6):
        record = secret.simulate(2, burn_in=1, rng=seed)
        fit = bayes._sampled(record, 0, **short)
        improbable = fit.posterior["branching"][..., fit.edge_probability < 0.5]
        assert np.median(improbable[improbable > 0]) < 0.25
    prior = bayes._sampled(record, 0, likelihood=False, **short).posterior["branching"]
    assert np.median(prior[prior > 0]) > 0.25


def test_a_vague_prior_believes_in_explosions():
    assert numbers_in("prior draws")[-1] > 1 and numbers_in("prior draws", spread=2)[-1] > 4


@pytest.mark.thorough
@slow_chains
def test_the_number_of_steps_never_settles_and_the_shape_does():
    spreads = []
    for end in (1, 20):
        fit = bayes.BirthAndDeath.chain(0, end)
        assert len(np.unique(fit.posterior["steps"][0, 200:])) > 2
        spreads.append(np.std([each.kernel(bayes.LAGS) for each in fit.models(50)], axis=0).mean())
    assert spreads[0] > 2 * spreads[1]


@pytest.mark.thorough
@slow_chains
def test_after_twenty_seconds_the_prior_still_decides_about_the_absent_link():
    faint, huge = (
        hk.fit_bayes(bayes._record(0), support=0.04, hyperparameters={"height": (a, 1)}, rng=0)
        for a in (3, 300)
    )
    assert 0.05 < faint.edge_probability[1, 1] < 0.2 and huge.edge_probability[1, 1] < 0.01
    assert_allclose(faint.model.branching, huge.model.branching, atol=0.05)
    short, long = (np.diff(numbers_in("tightening", end=end)[-3:-1]) for end in (5, 20))
    assert 1.5 < short / long < 2.5


@pytest.mark.thorough
def test_the_eight_neurons():
    secret = hk.datasets.scenarios.spiking_network(3)
    neurons = secret.simulate(2, burn_in=1, rng=1)
    fit = hk.fit_bayes(neurons, support=0.04, draws=1000, warmup=300, rng=0)
    assert np.count_nonzero(secret.branching) == 9
    assert (fit.edge_probability[secret.branching > 0] > 0.8).all()
    r_hat = lesson("within = chains.var")["r_hat"]
    assert r_hat(fit.posterior["branching"][:, :, 1, 1]) < 1.01


@slow_chains
def test_a_dogmatic_prior_gives_a_narrow_wrong_interval_and_a_fine_r_hat():
    pair = hk.datasets.scenarios.exciting_network(1).simulate(2, rng=0)
    stubborn, open_minded = (
        hk.fit_bayes(pair, support=0.04, hyperparameters={"height": (3, s)}, draws=500, rng=0)
        for s in (0.1, 1)
    )
    assert stubborn.intervals()["branching"][1, 0, 0] < 0.2
    assert max(each.max() for each in stubborn.r_hat.values()) < 1.05
    assert stubborn.model.baseline[0] > 2 * 20
    assert "Try a longer one" in str(stubborn)
    assert round(open_minded.model.branching[0, 0], 1) == 0.3


@pytest.mark.thorough
def test_the_word_clusters_at_short_distances():
    fit = hk.fit_bayes(hk.datasets.tataat(), support=10_000, rng=0)
    assert_allclose(fit.intervals()["branching"].ravel(), [0.25, 0.36], atol=0.01)
    near, far = fit.model.kernel(np.array([150.0, 5000.0])).ravel()
    assert near > 20 * far


def test_the_retired_check_still_works():
    assert course.check("stronger link", lambda a, b: (a > b).mean()).status == "correct"

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from reference import KINDS, LEVEL, random_model
from scipy import integrate, stats

import hawkeskit as hk

AT = np.geomspace(0.003, 30, 25)
ONE = hk.Hawkes(1.0, hk.Exponential(0.5, 1.0))


@pytest.mark.parametrize("kind", KINDS)
def test_the_kernels_transform_against_quadrature(kind, rng):
    slow, at = random_model(kind, 2, rng), np.array([0.0, 0.07, 1.3, 25.0])
    found = slow.model.kernel._transform(at)
    assert_allclose(found[..., 0], slow.model.branching, atol=1e-12)
    cuts = [0.0, *slow.breaks] if slow.breaks else [0.0, np.inf]
    for i, j, k in np.ndindex(2, 2, 3):

        def part(weight, a, b, i=i, j=j, k=k):
            def value(t):
                return slow.function(i, j, np.clip([t], a + 1e-13, b - 1e-13))[0]

            return integrate.quad(value, a, b, weight=weight, wvar=2 * np.pi * at[k + 1])[0]

        pieces = [part("cos", *ends) - 1j * part("sin", *ends) for ends in itertools.pairwise(cuts)]
        assert found[i, j, k + 1] == pytest.approx(sum(pieces), abs=1e-7)


def test_closed_forms():
    # Equations 5.14 and 6.8 of Martinez Herrera (2024), together.
    bump = 0.75 / (0.25 + (2 * np.pi * AT) ** 2)
    assert_allclose(ONE.spectrum(AT, noise=1.6, keep=0.3)[0, 0], 0.6 * (1 + 0.3 * bump) + 1.6)
    assert_allclose(hk.Poisson([2, 3]).spectrum([0.1], keep=0.5)[..., 0], [[1, 0], [0, 1.5]])


@pytest.mark.parametrize(
    "kernel",
    [
        hk.Exponential([[0.4, 0.05], [0.7, 0.1]], [1.0, 3.0]),
        hk.Steps([[[0.4, 0.0], [0.0, 0.1]], [[0.0, 1.2], [0.2, 0.0]]], [0, 0.5, 1]),
    ],
    ids=["exponential", "delayed steps"],
)
def test_the_mean_periodogram_is_the_spectrum_with_its_phase(kernel, rng):
    model, flaws = hk.Hawkes([1.0, 0.3], kernel), {"noise": [0.5, 0.1], "keep": [0.9, 0.6]}
    cycles = np.arange(1, 1001)

    # Each trial gives a mean over ten runs of a hundred frequencies.
    def runs(values):
        parts = np.stack(
            [values[0, 0].real, values[1, 1].real, values[1, 0].real, values[1, 0].imag]
        )
        return parts.reshape(4, 10, 100).mean(axis=-1)

    found = []
    for _ in range(300):
        hidden = model.simulate(1000, burn_in=30, rng=rng)
        seen = hidden.thin(flaws["keep"], rng=rng).add_noise(flaws["noise"], rng=rng)
        found.append(runs(seen.periodogram(1000).values))
    spectrum = model.spectrum(cycles / 1000, **flaws)
    assert stats.ttest_1samp(found, runs(spectrum)[None]).pvalue.min() > LEVEL / 40
    assert stats.ttest_1samp(found, runs(spectrum.conj())[None]).pvalue.min() < 1e-30
    assert spectrum[1, 0, 100].imag < 0, "stream 1 follows stream 0"


@given(
    st.floats(0.05, 0.95),
    st.floats(0, 3),
    st.floats(0.05, 1),
    st.floats(0, 0.99),
    st.floats(0.05, 1),
)
def test_a_family_has_one_spectrum(branching, noise, keep, share, other_keep):
    model = hk.Hawkes(1.3, hk.Exponential(branching, 2.0))
    family = model.equal_spectra(noise=noise, keep=keep)
    assert family.max_noise == pytest.approx(keep * model.mean_rate[0] + noise)
    other = {"noise": share * family.max_noise, "keep": other_keep}
    expected = model.spectrum(AT, noise=noise, keep=keep)
    assert_allclose(family.model(**other).spectrum(AT, **other), expected, rtol=1e-9)


def test_the_thinned_family_is_equation_6_9():
    root = (1 + (1 / 0.5**2 - 1) / 2) ** 0.5
    member = ONE.equal_spectra(keep=0.4).model(keep=0.8)
    found = member.baseline[0], member.branching[0, 0], member.kernel.decay[0]
    assert_allclose(found, [1 / (2 * 0.5 * root), 1 - 1 / root, 0.5 * root])


@pytest.mark.parametrize(
    "branching", [[[0.5, 0], [0, 0.3]], [[0.5, 0.4], [0, 0]], [[0, 0], [0.4, 0.5]]]
)
def test_the_two_stream_families_of_proposition_5_4_1(branching):
    model = hk.Hawkes([1.0, 0.8], hk.Exponential(branching, [1.0, 1.3]))
    family = model.equal_spectra(noise=0.5)
    for other in ({"noise": 0.0}, {"noise": 0.99 * family.max_noise}, {"noise": 0.5, "keep": 0.7}):
        member = family.model(**other)
        assert not np.allclose(member.branching, model.branching)
        assert_allclose(member.spectrum(AT, **other), model.spectrum(AT, noise=0.5), atol=1e-10)
    assert "baseline" in family.summary()


def test_inhibition_makes_the_formula_doubtful():
    with pytest.warns(hk.HawkesWarning, match="ignores clipping"):
        assert hk.Hawkes(1, hk.Exponential(-0.25, 1)).spectrum(0).item() == pytest.approx(0.8**3)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: hk.Hawkes(1, hk.Exponential(1.5, 1)).spectrum(AT), "radius is 1.5"),
        (lambda: hk.Poisson(np.exp).spectrum(AT), "varies in time"),
        (lambda: ONE.spectrum(AT, keep=1.5), "at most 1"),
        (lambda: ONE.spectrum(AT, noise=-1), "noise must be"),
        (lambda: ONE.equal_spectra().model(noise=3), "must be below 2"),
        (lambda: hk.Hawkes(1, hk.Steps([0.5], [0, 1])).equal_spectra(), "only for an Exponential"),
        (lambda: hk.datasets.scenarios.noisy_pair(2).equal_spectra(), "no family"),
    ],
)
def test_bad_input_names_the_cause(make, message):
    with pytest.raises(ValueError, match=message):
        make()

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import hawkeskit as hk
from hawkeskit import plots

# As a formula, the first name would fail to draw.
MODEL = hk.Hawkes(
    [1.0, 0.5], hk.Exponential([[0.3, 0.0], [0.4, 0.2]], 2.0), names=[r"$\bad{$", "_b"]
)
ONE = hk.Hawkes(1.0, hk.Exponential(0.5, 1.0))
EVENTS = MODEL.simulate(40, trials=2, rng=0)
DRAWINGS = {
    "raster": lambda **options: EVENTS.plot(**options),
    "intensity": lambda **options: plots.intensity(MODEL, EVENTS, underlying=True, **options),
    "kernels": lambda **options: MODEL.plot(**options),
    "qq": lambda **options: hk.gof.rescaling(MODEL, EVENTS).plot(**options),
    "periodogram": lambda **options: EVENTS.periodogram().plot(**options),
    "spectrum": lambda **options: plots.spectrum(MODEL, [0.01, 10], noise=1, **options),
    "equal spectra": lambda **options: ONE.equal_spectra(keep=0.5).plot(along="keep", **options),
    "tree": lambda **options: MODEL.family_tree(10, rng=0).plot(**options),
}


@pytest.fixture(autouse=True)
def close_figures():
    pyplot.close("all")


@pytest.mark.parametrize("draw", DRAWINGS.values(), ids=DRAWINGS)
def test_plots_use_the_given_axes_and_leave_settings_alone(draw):
    before, ax = dict(matplotlib.rcParams), Figure().add_subplot()
    assert draw(ax=ax) is ax
    assert not pyplot.get_fignums()
    assert ax.get_xlabel() and ax.get_ylabel()
    draw().figure.canvas.draw()
    assert dict(matplotlib.rcParams) == before
    with pytest.raises(TypeError, match="ax must be"):
        draw(ax=ax.figure)


def test_the_raster_marks_every_event_in_its_row():
    for i, line in enumerate(plots.raster(EVENTS.select(trials=0)).lines):
        assert_allclose(line.get_xdata()[::3], EVENTS.times(i))
        assert np.nanmean(line.get_ydata()) == pytest.approx(i)


def test_the_intensity_shows_each_jump_and_remembers_events_before_the_window():
    model = hk.Hawkes(1.0, hk.Exponential(0.5, 1.0))
    x, y = plots.intensity(model, hk.Events([1, 3], end=5), window=(2, 4)).lines[0].get_data()
    assert (x[0], x[-1]) == (2, 4)
    assert y[0] == pytest.approx(1 + 0.5 / np.e)
    assert y.max() == pytest.approx(1.5 + 0.5 / np.e**2)


def test_kernels_have_targets_down_and_sources_across_and_overlay():
    ax = plots.kernels(MODEL, ax=plots.kernels(MODEL), label="again")
    peaks = [panel.lines[-1].get_ydata().max() for panel in ax.child_axes]
    assert_allclose(peaks, [0.6, 0, 0.8, 0.4])
    assert ax.child_axes[1].get_title() == "source _b"
    assert ax.child_axes[2].get_ylabel() == "target _b"
    large = hk.Hawkes(1.0, hk.Exponential(np.tri(40) / 100, 1.0))
    assert_allclose(plots.kernels(large).images[0].get_array(), large.branching)


@pytest.mark.parametrize("rate", [1.0, 1.1, 1.2, 1.5])
def test_the_qq_curve_leaves_its_band_just_when_the_test_rejects(rate):
    result = hk.gof.rescaling(hk.Poisson(rate), hk.Poisson(1.0).simulate(500, rng=0))
    ax = plots.qq(result)
    points = ax.lines[-1].get_xydata()[1:-1]
    assert ax.collections[0].get_paths()[0].contains_points(points).all() == (result.pvalue > 0.05)


@pytest.mark.filterwarnings("ignore::hawkeskit.HawkesWarning")
@pytest.mark.parametrize(
    "events",
    [
        hk.Events([[0.5], []], end=1),
        hk.Events([1.7e9 + 1, 1.7e9 + 5], start=1.7e9, end=1.7e9 + 9),
        hk.Poisson(np.ones(8)).simulate(30, trials=3, rng=0),
        hk.Poisson(1.0).simulate(100_000, rng=0),
    ],
    ids=["silent stream", "unix time", "eight streams", "long"],
)
def test_awkward_records_draw_with_a_bounded_number_of_points(events):
    for ax in [events.plot(), *hk.fit_mle(events).plot()]:
        ax.figure.canvas.draw()
        assert all(len(line.get_xdata()) < 20_000 for line in ax.lines)


def test_a_spectral_fit_is_drawn_over_its_periodogram_with_the_phase_below():
    fit = hk.fit_whittle(MODEL.simulate(2000, rng=0).add_noise(1, rng=1), noise=1)
    for panel, (i, j) in zip(fit.plot()[0].child_axes, np.ndindex(2, 2), strict=True):
        at, drawn = panel.lines[-1].get_data()
        expected = fit.spectrum(at)[i, j]
        assert_allclose(drawn, expected.imag if i > j else expected.real)
        assert panel.lines[0].get_xdata()[0] == pytest.approx(1 / 2000)


@pytest.mark.filterwarnings("ignore::hawkeskit.HawkesWarning")
@pytest.mark.parametrize("d", [1, 2, 7, 45])
def test_lasso_and_correlogram_drawings_keep_names_as_text(d):
    names = [f"$\\bad{k}$" for k in range(d)]
    events = hk.Hawkes(5.0, hk.Steps(np.eye(d)[..., None] * 4, [0, 0.1]), names=names).simulate(
        60, rng=0
    )
    fit = hk.fit_lasso(events, support=0.2, bins=2)
    for ax in (fit.plot()[0], events.correlogram(0.2, 2).plot(), hk.plots.network(fit)):
        ax.figure.canvas.draw()
    assert len(ax.collections[1].get_segments()) == fit.graph.sum() >= d


def test_a_link_runs_from_its_source_to_its_target():
    ax = hk.plots.network(hk.Hawkes(1, hk.Exponential([[0, 0], [0.5, 0]], 1)))
    (curve,), (source, target) = ax.collections[1].get_segments(), ax.texts
    assert np.hypot(*curve[0] - source.get_position()) < 0.2
    assert np.hypot(*curve[-1] - target.get_position()) < 0.3


def test_a_pairs_correlogram_has_the_targets_later_events_on_the_right():
    result = hk.Events({"a": [1.0, 5.0], "b": [2.5, 6.5]}, end=10).correlogram(2, 2)
    bars = result.plot(target="b", source="a").patches[-1].get_data()
    assert bars.edges.tolist() == [-2, -1, 0, 1, 2] and bars.values.tolist() == [0, 0, 0, 1]


def test_an_idle_decay_does_not_hide_the_true_link():
    kernel = hk.Exponential([[-0.36, 0.8], [0.5, 0.002]], [0.008, 3])
    panels = hk.Hawkes([0.8, 0.3], kernel).plot().child_axes
    assert all(panel.get_xlim()[1] < 3 and panel.get_ylim()[1] > 1.4 for panel in panels)
    assert [bool(panel.texts) for panel in panels] == [True, True, False, False]
    # A slow link that is real keeps its lags, and its own scale.
    panels = hk.Hawkes(1, hk.Exponential(np.eye(2) / 2, [1, 300])).plot().child_axes
    assert panels[0].get_xlim()[1] == 5 and panels[0].get_ylim()[1] < 1
    assert panels[3].get_xscale() == "log"


def test_an_overview_says_when_it_shows_only_the_start():
    model = hk.Hawkes(1, hk.Exponential(0.5, 2))
    long, short = (model.simulate(n_events=n, rng=0) for n in (3000, 300))
    assert "only the first 1,000 of 3,000 events" in hk.plots.overview(model, long)[0].get_xlabel()
    assert hk.plots.overview(model, short)[0].get_xlabel() == "time"


def test_the_band_of_transformed_time_leads_to_the_count_that_came():
    events = hk.Events(np.linspace(0.5, 39.5, 55), end=40)
    ax = plots.transformed_time(hk.Poisson(1.0), events, ax=Figure().subplots())
    band = ax.collections[0].get_paths()[0]
    assert band.contains_points(ax.lines[1].get_xydata()[1:-1]).all()
    assert not band.contains_point((39.9, 39.9))


def test_a_poisson_plot_starts_where_it_is_told():
    fitted = hk.fit_rate(hk.Poisson(5.0).simulate(10, rng=0), method="gaussian").model
    assert fitted.plot(start=4).get_xlim() == (4, 10) and fitted.plot().get_xlim() == (0, 10)

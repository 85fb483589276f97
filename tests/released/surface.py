"""What a release offers to users' programs, as plain data, and what would break them."""

import argparse
import contextlib
import inspect
import io
import json
import pkgutil
import tempfile
import warnings
from importlib import import_module
from unittest import mock

import hawkeskit as hk
from hawkeskit import cli, course
from hawkeskit.course import lessons

# These are released whole, with or without an `__all__`. The lessons call all three.
WHOLE = ["hawkeskit.datasets.scenarios", "hawkeskit.course.figures", "hawkeskit.plots.style"]
MODEL = hk.Hawkes(1.0, hk.Exponential(0.5, 2.0))


def arguments(function):
    """Each argument as "name", "name=default" or "**name". Those after "*" are keyword-only."""
    found = []
    for each in inspect.signature(function).parameters.values():
        if each.kind is each.KEYWORD_ONLY and not any(name.startswith("*") for name in found):
            found.append("*")
        found.append(str(each.replace(annotation=each.empty)))
    return found


def described(value):
    """The arguments of whatever is called, and None for anything else."""
    return arguments(value) if inspect.isroutine(value) or inspect.isclass(value) else None


def exported(module):
    if hasattr(module, "__all__"):
        return module.__all__
    home = "hawkeskit" if module is hk.plots.style else module.__name__  # which only gathers names
    return [
        name
        for name, value in vars(module).items()
        if inspect.isfunction(value) and value.__module__.startswith(home) and name[0] != "_"
    ] + [name for name in vars(module) if name.isupper() and name[0] != "_"]


def public_modules():
    """Every module with an `__all__`, unless an underscore makes it private."""
    names = [each.name for each in pkgutil.walk_packages(hk.__path__, "hawkeskit.")]
    public = ["hawkeskit", *(name for name in names if "._" not in name)]
    return [name for name in public if name in WHOLE or hasattr(import_module(name), "__all__")]


def names_in(module_name):
    module = import_module(module_name)
    return {
        name: None if name == "HawkesWarning" else described(getattr(module, name))
        for name in exported(module)
    }


class Explorer(course.Explorer):
    """What every explorer has, without any one's own axes."""

    sliders = {}  # noqa: RUF012

    def set_up(self, figure):
        pass


def examples():
    """An object of each class that a program can be handed."""
    events, form = MODEL.simulate(30, trials=8, rng=0), course.workbench()
    fit, rate = hk.fit_mle(events), hk.fit_rate(events)
    return [
        events,
        events.periodogram(),
        events.correlogram(),
        MODEL,
        MODEL.kernel,
        MODEL.family_tree(10, rng=0),
        MODEL.equal_spectra(),
        MODEL.forecast(events, 1, paths=20, rng=0),
        hk.Poisson(1.0),
        hk.PowerLaw(0.5, 1, 2),
        hk.Steps([0.5], [0, 1]),
        hk.Shape(lambda lag: lag, 1),
        hk.models.Curve(hk.Steps([0.5], [0, 1]).edges, MODEL.baseline),
        fit,
        rate,
        hk.fit_bayes(events, draws=10, chains=1, rng=0),
        hk.fit_hazard([1, 2, 3], [1, 1, 0]),
        hk.fit_histogram(events),
        hk.fit_lasso(events),
        hk.fit_network(events),
        hk.fit_whittle(events),
        hk.compare([fit, rate], held_out=None),
        hk.gof.rescaling(MODEL, events),
        hk.gof.uniformity(events),
        hk.gof.leftovers(MODEL, events),
        course.check("mean rate", ...),
        Explorer(),
        form,
        form.analysis,
    ]


def members(example):
    """Its public attributes, and its methods' arguments. No property is evaluated."""
    found = {}
    for name in dir(example):
        if not name.startswith("_"):
            static = inspect.getattr_static(example, name)
            is_method = inspect.isfunction(static) or isinstance(static, classmethod)
            found[name] = arguments(getattr(example, name)) if is_method else None
    return found


def flags():
    """For each command and flag: whether it takes a value, its default, and each of its choices."""
    with (
        mock.patch.object(
            argparse.ArgumentParser, "parse_known_args", autospec=True, side_effect=SystemExit
        ) as parse,
        contextlib.suppress(SystemExit),
    ):
        cli.main([])

    def of(parser):
        found = {}
        for action in parser._actions:
            if isinstance(action, argparse._SubParsersAction):
                found |= {name: of(command) for name, command in action.choices.items()}
                continue
            about = {"takes a value": action.nargs != 0, "default": action.default}
            about["choices"] = dict.fromkeys(action.choices or ())
            found |= dict.fromkeys(action.option_strings or [action.dest], about)
        return found

    return of(parse.call_args.args[0])


def keys(value):
    """The keys of nested JSON, without its values."""
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return {"each": keys(value[0])}
    return {key: keys(each) for key, each in value.items()} if isinstance(value, dict) else None


def json_keys(method):
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()) as out:
        model = hk.ETAS(1, 0.02, 0.01, 1, 1.2, threshold=3) if method == "etas" else MODEL
        model.simulate(100, rng=0).to_frame().to_csv(path := f"{folder}/events.csv", index=False)
        ahead = [] if method == "rate" else ["--forecast", "1"]
        assert cli.main(["fit", path, "--json", "--method", method, *ahead]) == 0
    return keys(json.loads(out.getvalue()))


def surface(modules):
    """All of it, with the names in these modules."""
    with warnings.catch_warnings(action="ignore", category=hk.HawkesWarning):
        commands = flags()
        methods = commands["fit"]["--method"]["choices"]
        return {
            "names": {module: names_in(module) for module in modules},
            "members": {type(each).__name__: members(each) for each in examples()},
            "flags": commands,
            "JSON keys": {method: json_keys(method) for method in methods},
            "explorers": dict.fromkeys(course.EXPLORERS),
            "exercises": dict.fromkeys(course.CHECKS),
            "first notebook": {path.name: None for path in lessons.originals().glob("00_*")},
        }


def accepts(new, old):
    """Whether every call that suits the `old` arguments means the same to the `new`."""

    def by_position(names):
        return names[: next((k for k, name in enumerate(names) if name[0] == "*"), len(names))]

    kept = by_position(new)[: len(by_position(old))] == by_position(old)
    optional = all("=" in name or name[0] == "*" for name in set(new) - set(old))
    return kept and optional and set(old) - {"*"} <= set(new)


def breaks(old, new, where=""):
    """A line for each part of the `old` surface that the `new` one has lost or changed."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old:
            if key in new:
                yield from breaks(old[key], new[key], f"{where}/{key}")
            else:
                yield f"{where}/{key} is gone"
    elif isinstance(old, list) and isinstance(new, list):
        if not accepts(new, old):
            yield f"{where} took {old}, and now takes {new}"
    elif old != new:
        yield f"{where} was {old}, and is now {new}"


def as_text(value, depth=0):
    """JSON with a line for each name, so that it reads and compares well."""
    if depth == 3 or not isinstance(value, dict) or not value:
        return json.dumps(value)
    lines = (f"{json.dumps(key)}: {as_text(each, depth + 1)}" for key, each in value.items())
    indent = "\n" + " " * depth
    return "{" + ",".join(f"{indent} {line}" for line in lines) + indent + "}"

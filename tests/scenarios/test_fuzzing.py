"""Any value anywhere in a scenario gives a model, or one line from us that says why not."""

import copy
import datetime
import random
import tomllib
from pathlib import Path

import pytest

import mesa_behavior as mb

HERE = Path(__file__).parent
PAPERS = ["forward-looking", "spir", "misperception", "collective", "prospect"]
FILES = ["format-1.toml", "city.toml", "town.toml"]
SERIES = "city/stringency.csv"

ODD_VALUES = [
    *(0, -1, 2, 0.5, 1e308, 2**63 - 1, float("nan"), float("inf"), True, "", "none", "x.csv", "\0"),
    *([], [[]], [1, "a"], [[1, 2], [3]], [{}], {}, {"type": 1}, {"type": []}, {"file": 3}),
    *({"distribution": []}, {"distribution": "norm"}, {"self": 1}, "SIR", "Layers", "Mixture"),
    *(datetime.date(2020, 1, 1), datetime.date(1, 1, 1), datetime.date(9999, 12, 31)),
    *(datetime.time(7), datetime.datetime(2020, 3, 1, 7, tzinfo=datetime.UTC), "2020-13-45"),
    *({"1": 2}, {"2020-02-30": 1}, {"9" * 30: 1}, {"-3": 1}, {"²": 1}, {"9999-12-31": 1}),
    *({"mean": 2, "sd": 1}, {"mean": 1e6, "sd": 1e6}, {"mean": 1e-300}, {"mean": {"mean": 1}}),
    *({"amplitude": 1}, {"amplitude": 1, "period": 1e-320}, {"amplitude": 1, "peak": 2**62}),
    *({"by": "group", "values": [1, 1, 1]}, {"by": "job", "values": [[], {}]}, {"by": ""}),
    *({"by": "job", "values": [{"by": "job", "values": [1, 1]}, 1]}, {"type": "By"}),
    *({"file": SERIES, "where": {"region": "NA"}}, {"file": SERIES, "where": 1}, {"file": "."}),
    *(SERIES, "city/matrix.csv", "group", ["group", "group"], [datetime.date(2020, 1, 1)]),
    ...,  # leaves the value out
]


def sound_data(name):
    if name in FILES:
        return tomllib.loads((HERE / name).read_text())
    declared = mb.Scenario({"model": name}).model_class.declared
    defaults = {
        key: "none" if own.default is None else own.default for key, own in declared.items()
    }
    return {"model": name, "policy": 0.1, "parameters": defaults | {"n": 40}}


def places(value, path=()):
    """Every place in the data: what holds it, its key there, and its dotted name."""
    keys = value if isinstance(value, dict) else range(len(value)) if type(value) is list else ()
    for key in keys:
        yield value, key, ".".join((*path, str(key)))
        yield from places(value[key], (*path, str(key)))


def raised_by_us(error):
    """Whether a raise statement of ours is where the error, or the one that it rewords, began."""
    while isinstance(inner := error.__context__, ValueError | TypeError) and str(inner) in str(
        error
    ):
        error = inner
    last = pytest.ExceptionInfo.from_exception(error).traceback[-1]
    return "mesa_behavior" in Path(last.path).parts and "raise" in str(last.statement)


def fault(sound, position, odd):
    """What is wrong with the answer to this value in this place, if anything."""
    data = copy.deepcopy(sound)
    holder, key, name = list(places(data))[position]
    if odd is ...:
        del holder[key]
    else:
        holder[key] = odd
    try:
        curves = mb.Scenario(data, HERE).build(rng=1).run(2)
    except (ValueError, TypeError, OSError) as error:
        return (name, odd, str(error)) if "\n" in str(error) or not raised_by_us(error) else None
    return (name, odd, "a curve has no value") if curves.isna().any().any() else None


def trials(sound):
    return [(k, odd) for k in range(len(list(places(sound)))) for odd in ODD_VALUES]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", [*FILES, *PAPERS])
def test_any_value_anywhere_gives_a_model_or_our_own_error(name):
    sound = sound_data(name)
    assert len(mb.Scenario(sound, HERE).build().run(2)) == 3
    chosen = random.Random(1).sample(trials(sound), 200)
    assert not list(filter(None, (fault(sound, *trial) for trial in chosen)))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", FILES)
def test_any_dotted_name_gives_a_scenario_that_can_be_written_or_our_own_error(name):
    scenario, rng = mb.load_scenario(HERE / name), random.Random(1)
    names = [name for *_, name in places(scenario.data)]
    endings = ["", ".", ".0", ".9", ".²", ".mean", ".scale", ".type", ".values", ".file.x", ".peak"]
    for _ in range(400):
        change = {rng.choice(names) + rng.choice(endings): rng.choice([1, "none", [], {}, "a.csv"])}
        try:
            text = scenario.changed(change).to_toml()
        except (ValueError, TypeError) as error:
            assert raised_by_us(error), change
        else:
            assert mb.Scenario(tomllib.loads(text)).to_toml() == text


@pytest.mark.parametrize("name", FILES)
def test_damaged_bytes_give_a_scenario_or_an_error_that_names_the_file(name, tmp_path):
    rng, refused = random.Random(1), 0
    for _ in range(150):
        content = bytearray((HERE / name).read_bytes())
        content[rng.randrange(len(content))] = rng.randrange(256)
        (tmp_path / name).write_bytes(content)
        try:
            mb.load_scenario(tmp_path / name)
        except (ValueError, TypeError) as error:
            assert f"{name}: " in str(error) and "\n" not in str(error)
            refused += 1
    assert refused > 50

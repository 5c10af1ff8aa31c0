"""Forms, runs and downloads, without Solara."""

import re
import threading
import tomllib
import warnings
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

import mesa_behavior as mb
from mesa_behavior.files import table_text
from mesa_behavior.scenarios import catalog
from mesa_behavior.viz.app.gallery import EXHIBITS
from mesa_behavior.viz.app.notices import collecting_warnings
from mesa_behavior.viz.app.panels import inspector, people
from mesa_behavior.viz.app.panels.comparison import MOST_KEPT, run_names
from mesa_behavior.viz.app.running import RunSession
from mesa_behavior.viz.app.settings.composer import ComposerForm
from mesa_behavior.viz.app.settings.fields import MOST_PEOPLE
from mesa_behavior.viz.app.settings.forms import PaperForm
from mesa_behavior.viz.app.settings.uploads import MOST_BYTES, NETWORK_OPTIONS
from mesa_behavior.viz.app.settings.words import in_words, typeset

PRESETS = [(n, preset) for n in catalog.model_names() for preset in catalog.model_class(n).presets]
CHOICES = [
    (page, key, word)
    for page, exhibit in EXHIBITS.items()
    for key, field in exhibit.form().fields().items()
    for word in field.parameter.choices or ["false"] * (field.parameter.kind == "flag")
    if key != "preset" and word not in ("StaticNetwork", "RecordedContacts", "MatrixFile")
]
TRIANGLE = b"source,target\nann,bo\nbo,cy\ncy,ann\n"


def started(page, pace=10, **settings):
    session = RunSession(EXHIBITS[page].form, pace)
    session.reset()
    for key, text in settings.items():
        session.set(key, text)
    assert not session.problem
    return session


def assert_repeats(session, folder="."):
    scenario = mb.Scenario(tomllib.loads(session.file("toml")["text"]), folder)
    assert table_text(scenario.build().run(scenario.steps)) == session.file("csv")["text"]


def test_every_paper_has_a_page():
    assert set(EXHIBITS) == {*catalog.model_names(), "composer"}


@pytest.mark.parametrize(("page", "preset"), PRESETS)
def test_a_preset_gives_the_papers_model_and_its_scenario_repeats_it(page, preset):
    session = started(page, 30, preset=preset, seed="7")
    for _ in range(3):
        inspector.dossier(session.model, 5)  # looking must not change the run
        session.advance()
    model = session.model
    same = type(model).preset(preset, n=model.n, initial_infected=model.initial_infected, rng=7)
    pd.testing.assert_frame_equal(model.curves, same.run(model.steps), check_exact=True)
    assert_repeats(session)


@pytest.mark.parametrize(("page", "key", "word"), CHOICES)
def test_after_any_choice_every_control_on_offer_can_be_changed(page, key, word):
    session = started(page, **{key: word})
    form = session.form
    for name, field in form.fields().items():
        value = field.value(form.values)
        if field.parameter.kind == "number" and value and name != "seed":
            form.set(name, value + 2 if field.parameter.integer else value * 0.9)
    session.reset()
    session.advance()
    assert not session.problem
    assert_repeats(session)


def test_an_unused_parameter_leaves_the_page_and_keeps_its_value():
    session = started("forward-looking", network="scale_free", min_degree="3")
    session.set("network", "random")
    assert not session.problem
    assert "min_degree" not in session.form.fields()
    session.set("network", "scale_free")
    assert session.model.min_degree == 3


@pytest.mark.parametrize(
    ("key", "text", "message"),
    [
        ("infection_payoff", "lots", "Infection payoff must be a number"),
        ("infection_payoff", "", "Infection payoff must be a number"),
        ("infection_payoff", "nan", "Infection payoff must be a number"),
        ("payoffs", "1, x", "Payoffs must be"),
        ("payoffs", "1 " * 300, "shorten it"),
        ("initial_shares", "0.2, 0.2", "add up to 1"),
        ("n", "2.5", "People must be a whole number"),
        ("n", str(MOST_PEOPLE + 1), "to 100,000, not '100001'; for more"),
        ("seed", "-1", "the seed must be"),
        ("seed", "9" * 19, "the seed must be"),
        ("pace", "0", "Steps per frame must be"),
        ("preset", "other", "Preset must be one of"),
    ],
)
def test_a_bad_value_is_named_and_changes_nothing(key, text, message):
    session = started("prospect")
    model, values = session.model, dict(session.form.values)
    session.set(key, text)
    assert message in session.problem
    assert session.model is model
    assert session.form.values == values
    session.advance()
    assert (model.steps, session.problem) == (10, "")


def test_values_that_only_fit_together_can_be_typed_one_by_one():
    session = started("prospect")
    session.set("payoffs", "0, −0.2, -2")
    session.advance()
    assert "one of each per action. The page shows the earlier settings" in session.problem
    assert_repeats(session)
    session.set("infection_probabilities", "0.02 0.008 0")
    assert not session.problem
    assert session.model.payoffs == (0, -0.2, -2)


@pytest.mark.parametrize("page", EXHIBITS)
def test_typed_text_never_names_a_file(page, tmp_path):
    file = tmp_path / "private.csv"
    file.write_bytes(TRIANGLE)
    session = started(page)
    for key in [*session.form.fields(), "contacts.file", "file"]:
        for text in str(file), f"{{file = '{file}'}}":
            session.set(key, text)
            assert session.model.n > 3
    assert str(file) not in repr(session.form.values)


@pytest.mark.parametrize("name", ["../../up.csv", "C:\\data\\up.csv", "/tmp/up.csv"])
def test_an_upload_stays_in_its_own_folder_which_goes_afterwards(name, tmp_path):
    session = started("composer")
    session.attach("contacts", name, TRIANGLE)
    session.advance()
    stored = session.form.uploads["contacts"]
    assert stored.name == "up.csv"
    assert stored.parent.name.startswith("mesa-behavior-")
    assert list(session.model.labels) == ["ann", "bo", "cy"]
    assert session.caveats() == ["To run the scenario, put up.csv beside it."]
    (tmp_path / "up.csv").write_bytes(TRIANGLE)
    assert_repeats(session, tmp_path)
    session.form.close()
    assert not stored.parent.exists()


def test_timed_contacts_with_named_columns():
    session = started("composer")
    session.set("contacts", "RecordedContacts")
    assert "upload one" in session.problem
    session.attach("contacts", "day.csv", b"room,x,y,clock\n1,a,b,0\n1,b,c,4000\n2,a,c,8000\n")
    for role, column in ("source", "x"), ("target", "3"), ("time", "clock"):
        session.set(f"contacts.{role}", column)
    assert not session.problem
    assert (session.model.n, session.model.contacts.steps) == (3, 3)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: b"", "bad.csv"),
        (lambda: bytes(range(256)), "bad.csv"),
        (lambda: b"0" * (MOST_BYTES + 1), "up to 10 MB"),
        (lambda: b"".join(b"%d,%d\n" % (k, k + 1) for k in range(MOST_PEOPLE)), "100,001 people"),
    ],
)
def test_a_bad_file_is_named_without_the_servers_folder(content, message):
    session = started("composer")
    session.attach("contacts", "bad.csv", content())
    assert message in session.state()["problem"]
    assert "mesa-behavior-" not in session.state()["problem"]
    session.set("contacts", "WellMixed")
    assert not session.problem
    session.form.close()


def test_the_scenario_says_when_it_cannot_repeat_the_run():
    session = started("forward-looking")
    people.infect(session.model, people.chosen_index(session.model, None))
    assert session.file("toml")["text"].startswith("# The scenario will not repeat this run")
    session.reset()
    assert session.caveats() == []


def test_playing_halts_at_extinction_and_can_go_on():
    session = started("forward-looking", 200, recovery_probability="1")
    session.advance()
    ended = session.model.steps
    assert (session.halts, ended) == (1, session.model.summary()["duration"])
    session.advance()
    assert (session.halts, session.model.steps) == (1, ended + 200)


def test_kept_runs_are_named_by_what_differs():
    session = started("composer")
    session.advance()
    session.keep()
    session.set("behavior.infection_cost", "50")
    assert run_names(session.runs()) == ["1: infection cost 10", "Now: infection cost 50"]
    assert [len(run.prevalence) for run in session.runs()] == [11, 1]
    session.forget()
    assert run_names(session.runs()) == ["Now"]


def test_no_two_kept_runs_share_a_name_and_none_is_dropped():
    session = started("composer")
    changes = [("behavior", "none"), ("disease", "SIS"), ("seed", "2"), ("contacts.n", "600")]
    for key, text in [*changes, ("seed", "3")]:
        session.keep()
        session.advance()
        session.keep()  # the same run, further on
        session.set(key, text)
    assert [len(run.prevalence) for run in session.kept] == [11] * MOST_KEPT
    names = run_names(session.runs())
    assert len({name.partition(": ")[2] for name in names}) == MOST_KEPT + 1
    assert names[0] == "1: Forward-looking"
    session.keep()
    assert "was not kept" in session.problem
    assert run_names(session.runs()) == names


@pytest.mark.parametrize(
    ("key", "text", "value"),
    [
        *(("n", text, 10_000) for text in ("10,000", "10 000", "1e4", " 10\u202f000 ")),
        *(("initial_infected", text, 0.07) for text in ("7%", "7 %", "0,07", ".07")),
        ("initial_infected", "0,125", 0.125),
        ("infection_payoff", "−1,500.5", -1500.5),
        ("initial_shares", "20%, 80 %", (0.2, 0.8)),
    ],
)
def test_numbers_are_read_as_people_type_them(key, text, value):
    form = EXHIBITS["prospect"].form()
    form.set(key, text)
    assert form.values[key] == value


def test_errors_use_the_pages_words_and_go_when_the_old_value_is_typed_again():
    session = started("forward-looking")
    session.advance()
    session.set("n", "0")
    assert session.state()["problem"] == "People must be a whole number from 1 to 100,000, not '0'."
    session.set("n", "500")
    assert (session.problem, session.model.steps) == ("", 10)
    session.set("n", "10")
    problem = session.state()["problem"]
    assert "“Mean degree”" in problem
    assert not re.search(r"\bn\b|_", problem)


@pytest.mark.parametrize("page", EXHIBITS)
def test_a_chosen_lockdown_waits_for_the_outbreak_and_comes_once(page):
    session = started(page, 150, policy="Lockdown")
    session.advance()
    in_force = session.model.curves["policy"] > 0
    assert not in_force.iloc[0]
    assert in_force.astype(int).diff().eq(1).sum() == 1


def test_an_upload_says_what_was_read_and_offers_the_option_that_it_asks_for():
    session = started("composer")
    session.attach("contacts", "pairs.txt", b"ann bob\ncarol dan\n")
    state = session.state()
    assert state["asked"] == ["contacts.header"]
    assert "“Header”" in state["problem"]
    assert "header=" not in state["problem"]
    session.set("contacts.header", "false")
    report = session.state()["uploads"]["contacts"]["report"]
    assert report.startswith("4 people and 2 links, from 2 rows; no header")
    assert_repeats(session, session.form.uploads["contacts"].parent)
    session.close()


def test_warnings_reach_the_page_in_every_run():
    session = started("composer")
    session.set("contacts", "RecordedContacts")
    session.set("disease.recovery_probability", "0.001")
    session.attach("contacts", "day.csv", b"time,source,target\n0,a,b\n4000,b,c\n4000,c,c\n")
    for _ in range(2):
        (of_file,) = session.state()["warnings"]
        assert of_file.startswith("day.csv: contacts of a person with themselves")
        session.advance()
        assert "The recording ends after 2 steps" in session.state()["warnings"][1]
        session.reset()
    session.set("contacts", "WellMixed")
    assert session.state()["warnings"] == []
    session.close()


def test_the_note_of_a_lost_action_reaches_the_page():
    session = started("prospect", n="30")
    for _ in range(10):
        session.advance()
    assert any("lost for good at time" in text for text in session.state()["warnings"])


def test_a_tab_hears_only_its_own_warnings():
    heard, both = {"one": [], "other": []}, threading.Barrier(2)

    def tab(name):
        with collecting_warnings(heard[name]):
            both.wait()
            warnings.warn(name, stacklevel=1)
            both.wait()

    before = warnings.showwarning, list(warnings.filters)
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(tab, heard))
    assert heard == {"one": ["one"], "other": ["other"]}
    assert (warnings.showwarning, warnings.filters) == before


def test_pages_and_presets_have_plain_words():
    for page in catalog.model_names():
        exhibit = EXHIBITS[page]
        assert exhibit.description.count(". ") == 1
        assert "“" in exhibit.paper
        for preset, caption in exhibit.form().fields()["preset"].captions.items():
            assert caption != in_words(preset)
    rules = ComposerForm().fields()["behavior"].captions
    assert {EXHIBITS[page].title for page in catalog.model_names()} < set(rules.values())
    runs = [["span", "u"], ["sub", "S"], ["span", ", i"], ["sup", "1/κ"], ["span", ", snake_case"]]
    assert typeset("u_S, i^(1/κ), snake_case") == runs


class Brittle(mb.Behavior):
    breaks_at = mb.Parameter(3, "When it fails", low=0, integer=True)

    def decide(self, seen):
        if seen.time == self.breaks_at:
            raise KeyError("oops")


def test_a_failing_rule_of_ones_own_shows_its_error_and_can_be_reset(caplog):
    session = RunSession(lambda: ComposerForm(Brittle), 10)
    session.reset()
    session.advance()
    assert (session.problem, session.halts) == ("KeyError: 'oops'", 1)
    assert "in decide" in caplog.text
    assert session.file("toml") is None
    assert session.file("csv")["text"].count("\n") == 5
    session.set("behavior.breaks_at", "99")
    session.advance()
    assert (session.problem, session.model.steps) == ("", 10)


def test_a_model_of_ones_own_keeps_a_policy_that_no_control_can_express():
    class Own(mb.PaperModel):
        n = mb.Parameter(50, "People", low=1, integer=True)
        presets = {"plain": {}, "planned": {"policy": mb.Schedule({2: 0.5})}}  # noqa: RUF012

        def parts(self):
            return {"disease": mb.SIS(), "contacts": mb.WellMixed(self.n)}

    session = RunSession(lambda: PaperForm(Own), 3)
    session.set("policy", "Lockdown")
    assert isinstance(session.model.policy, mb.Lockdown)
    session.set("preset", "planned")
    session.advance()
    assert session.model.curves["policy"].tolist() == [0, 0, 0.5, 0.5]


def test_r0_durations_and_deaths_make_the_model_that_python_would():
    settings = {"disease": "SEIR", "contacts": "ContactMatrix", "contacts.matrix": "9 3; 1 5"}
    settings |= {"contacts.sizes": "25,000 75,000", "disease.r0": "3", "disease.latent_period": "4"}
    settings |= {"disease.infectious_period": "2.5", "disease.infectious_period_sd": "1"}
    settings |= {"disease.fatality_by_group": "1%, 20%", "disease.death_delay": "6"}
    session = started("composer", 60, **settings, **{"awareness.signal": "D"})
    session.advance()
    assert not {"disease.infection_probability", "awareness.scope"} & session.form.fields().keys()
    same = mb.EpidemicModel(
        disease=mb.SEIR(
            r0=3,
            latent_period=4,
            infectious_period=mb.Duration(2.5, sd=1),
            fatality=mb.By("group", {0: 0.01, 1: 0.2}),
            death_delay=6,
        ),
        contacts=mb.ContactMatrix([[9, 3], [1, 5]], [25_000, 75_000], n=500),
        behavior=mb.ForwardLooking(),
        awareness=mb.Awareness(signal="D"),
        rng=1,
    )
    pd.testing.assert_frame_equal(session.model.curves, same.run(session.model.steps))
    assert same.curves["D"].iloc[-1] > 0
    assert session.state()["status"].endswith("R0 3")
    assert_repeats(session)
    session.set("disease.fatality_by_group", "1%")
    assert "“Fatality by group” has 1 share, and the matrix has 2" in session.state()["problem"]


def test_a_matrix_and_its_sizes_can_be_uploaded():
    session = started("composer", contacts="ContactMatrix")
    session.attach("contacts", "matrix.csv", b",young,old\nyoung,9,3\nold,1,5\n")
    assert session.state()["asked"] == ["contacts.file_sizes"]
    session.attach("contacts.file_sizes", "ages.csv", b"group,people\nold,750\nyoung,250\n")
    session.set("disease.fatality_by_group", "0, 0.5")
    session.advance()
    reports = [upload["report"] for upload in session.state()["uploads"].values()]
    assert reports == [
        "2 groups, from “young” to “old”; 7.5 contacts per person and step",
        "1,000 people",
    ]
    assert session.caveats() == ["To run the scenario, put matrix.csv and ages.csv beside it."]
    assert_repeats(session, session.form.uploads.folder)
    session.close()


def test_every_option_of_the_readers_has_a_control():
    session = started("composer")
    session.set("contacts", "RecordedContacts")
    assert {f"contacts.{name}" for name in NETWORK_OPTIONS} <= session.form.fields().keys()

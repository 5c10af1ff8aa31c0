"""A page's address: it gives the same run, and is checked like any other input."""

from urllib.parse import urlencode

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mesa_behavior.viz.app.fit.form import FitForm
from mesa_behavior.viz.app.gallery import EXHIBITS
from mesa_behavior.viz.app.running import RunSession
from mesa_behavior.viz.app.settings.fields import MOST_PEOPLE
from mesa_behavior.viz.app.settings.links import form_at, link_to

FORMS = {page: exhibit.form for page, exhibit in EXHIBITS.items()} | {"fit": FitForm}
ODD = ["", "0", "1", "3", "0.3", "-1", "1e999", "nan", "20%", "1,2", "0.2 0.8", "true", "٣", "²"]
ODD += ["/etc/hostname", "../x.csv", "{file='x'}", "\0", "9" * 400, "1e-320", "0.1234567890123"]
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=120)


def in_force(form):
    return {key: field.value(form.values) for key, field in form.fields().items()}


def opened(page, link):
    session = RunSession(FORMS[page], 20)
    session.open(link)
    return session


def fiddle(data, form):
    """Use some controls, and return what was typed into them."""
    typed = []
    for _ in range(data.draw(st.integers(0, 8))):
        field = data.draw(st.sampled_from(list(form.fields().values())))
        text = data.draw(st.sampled_from([*field.parameter.choices] or [*ODD, "false"]))
        typed.append((field.key, text))
        try:
            form.set(field.key, text)
        except ValueError:
            continue
    return typed


@seeded
@given(st.sampled_from(list(FORMS)), st.data())
def test_any_settings_come_back_from_their_link(page, data):
    form = FORMS[page]()
    fiddle(data, form)
    assert in_force(form_at(link_to(form, FORMS[page]), FORMS[page])) == in_force(form)


@seeded
@given(st.sampled_from(list(FORMS)), st.data(), st.text("&=%+.;#n1é\0", max_size=6))
def test_any_query_gives_settings_within_the_limits_or_names_its_fault(page, data, noise):
    query = urlencode(fiddle(data, FORMS[page]()))
    at = data.draw(st.integers(0, len(query)))
    try:
        form = form_at(query[:at] + noise + query[at:], FORMS[page])
    except ValueError as error:
        assert 0 < len(str(error)) < 1500
        assert str(error).isprintable()
    else:
        assert in_force(form).get("n", in_force(form).get("contacts.n", 0)) <= MOST_PEOPLE
        assert form.files() == {}


def test_a_link_holds_what_was_changed_and_gives_the_same_run():
    session = opened("collective", "")
    for key, text in [("seed", "7"), ("n", "1,000"), ("preset", "sir_historical"), ("n", "900")]:
        session.set(key, text)
    session.set("policy.until_clear", "3")
    session.change({"cost": 0.1 + 0.2})
    assert session.link == (
        "preset=sir_historical&cost=0.30000000000000004&n=900&policy.until_clear=3&seed=7"
    )
    other = opened("collective", f"{session.link}&utm_source=mail")
    for each in session, other:
        each.advance()
    assert other.problem == ""
    assert other.file("csv") == session.file("csv")


@pytest.mark.parametrize(
    ("page", "link", "message"),
    [
        ("spir", "horizn=30", "did you mean 'horizon'"),
        ("spir", "n=500&n=600", "gives 'n' twice"),
        ("spir", "seed=2&n=1e9", "People must be a whole number from 1 to 100,000"),
        ("spir", "policy.level=1", "nknown setting 'policy.level'"),
        ("spir", "x" * 9000, "longer than 8,000"),
        ("misperception", "adaptive=maybe", "Adaptive must be true or false"),
        ("forward-looking", "network=scale_free&mean_degree=5", "no effect"),
        ("forward-looking", "network=/etc/hostname", "Network must be one of"),
        ("composer", "contacts=StaticNetwork&contacts.file=/etc/hostname", "'contacts.file'"),
    ],
)
def test_a_faulty_link_is_refused_whole(page, link, message):
    session = opened(page, link)
    assert session.problem.startswith("This link cannot be used")
    assert message in session.problem
    assert in_force(session.form) == in_force(FORMS[page]())
    assert session.ready


def test_a_link_to_an_uploaded_file_asks_for_it():
    session = opened("composer", "contacts=StaticNetwork&contacts.header=false&seed=4")
    assert "upload" in session.problem
    session.attach("contacts", "pairs.txt", b"ann bob\ncarol dan\n")
    assert (session.problem, session.model.n, session.model.seed) == ("", 4, 4)
    assert "pairs" not in session.link
    session.close()

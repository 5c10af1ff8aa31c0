"""The app as its users meet it."""

import re
from urllib.parse import quote

import pytest

from mesa_behavior.cli import execute

pytestmark = pytest.mark.browser

OWN_PLOTS = {
    "Forward-looking": "Activity against degree",
    "Planning horizon": "Utilities and switching points",
    "Misperception": "Contact rate over time",
    "Collective": "Phase plane",
    "Prospect theory": "Steady state and inducement",
    "Composer": "Runs compared",
}
MARKUP = "<img src=x onerror=alert(1)>{{1+1}}$x$"
WINDOWS, PHONE = [(1366, 650), (1920, 950)], (390, 740)

# What scrolls or lies outside the window, and the sizes in which text appears on the screen.
_MEASURE = """() => {
    const all = (selector) => [...document.querySelectorAll(selector)];
    const size = (e) => parseFloat(getComputedStyle(e).fontSize) *
        (e.ownerSVGElement?.getScreenCTM().a ?? 1);
    return {
        wider: all("html, main, .mb-grid, .mb-grid > *, .mb-reasons")
            .filter(e => e.scrollWidth > e.clientWidth + 1).map(e => e.className),
        taller: all("html, main, .mb-grid, .mb-grid > *, .mb-reasons, .mb-plot > *")
            .filter(e => e.scrollHeight > e.clientHeight + 1).map(e => e.className),
        bottom: Math.max(...all(".mb-grid section").map(e => e.getBoundingClientRect().bottom)),
        sizes: [...new Set(all("main :is(h2, text, td, li), aside label").map(size))],
    };
}"""


def assert_fits(tab):
    for width, height in [*WINDOWS, PHONE]:
        tab.resize(width, height)
        seen = tab.page.evaluate(_MEASURE)
        assert (seen["wider"], seen["sizes"]) == ([], [13]), (tab.page.url, width)
        if (width, height) != PHONE:
            assert seen["taller"] == [], (tab.page.url, width)
            assert height - 30 < seen["bottom"] <= height, (tab.page.url, width)


@pytest.fixture
def expect(browser):
    from playwright.sync_api import expect

    return expect


def drawing(tab, title):
    return tab.panel(title).get_by_role("img").inner_html()


def repeated(folder, toml, *flags):
    (folder / "run.toml").write_text(toml, encoding="utf-8")
    assert execute(["run", str(folder / "run.toml"), "--out", str(folder / "run.csv"), *flags]) == 0
    return (folder / "run.csv").read_text(encoding="utf-8")


def test_every_page_fits_the_screen_and_its_plots_change(open_tab, expect):
    tab = open_tab()
    for page, own in OWN_PLOTS.items():
        tab.go_to(page)
        expect(tab.panel(own).get_by_role("img")).to_be_visible()
        expect(tab.status).to_contain_text("Step 0 ")
        tab.resize(1366, 650)
        before = {title: drawing(tab, title) for title in ("Curves", "Population", own)}
        tab.type("Steps per frame", "40")
        tab.press("Step")
        expect(tab.status).to_contain_text("Step 40 ")
        for title, earlier in before.items():
            assert drawing(tab, title) != earlier, (page, title)
        expect(tab.panel("Inspector")).to_contain_text("Worth")
        assert "mean field" in drawing(tab, "Curves")
        assert ("degree-based" in tab.panel("Curves").inner_text()) == (page == "Composer")
        expect(tab.alert).to_have_count(0)
        assert_fits(tab)


def test_reload_back_and_a_copied_link_give_the_same_run(open_tab, expect):
    def run(tab):
        tab.settle()
        tab.type("Steps per frame", "20")
        tab.press("Step")
        return tab.download("Curves")

    tab = open_tab()
    tab.type("Infection cost", "35")
    tab.type("Seed", "12")
    tab.page.wait_for_url(re.compile(r"/\?infection_cost=35&seed=12$"))
    first = run(tab)
    assert run(open_tab(tab.page.url)) == first

    tab.page.bring_to_front()
    tab.choose("Preset", "mixed")
    tab.page.wait_for_url(re.compile("preset=mixed"))
    assert run(tab) != first
    tab.page.go_back()
    expect(tab.field("Infection cost")).to_have_value("35")
    assert run(tab) == first
    tab.page.reload()
    assert run(tab) == first

    tab.go_to("Planning horizon")
    tab.go_to("Forward-looking")
    expect(tab.status).to_contain_text("Step 20 ")
    tab.page.go_back()
    expect(tab.field("Horizon")).to_be_visible()
    tab.page.reload()
    tab.go_to("Forward-looking")
    assert run(tab) == first

    refused = open_tab(f"spir?{quote(MARKUP, safe='')}=1")
    expect(refused.alert).to_contain_text(f"Unknown setting '{MARKUP}'")


def test_a_phone_shows_errors_and_warnings_in_the_window(open_tab, expect):
    tab = open_tab("composer")
    tab.resize(*PHONE)
    tab.type("People", "0")
    expect(tab.alert).to_be_in_viewport(ratio=1)
    tab.type("People", "500")
    expect(tab.alert).to_have_count(0)

    tab.upload("pairs.txt", b"ann bob\ncarol dan\n")
    expect(tab.alert).to_be_in_viewport(ratio=1)
    expect(tab.field("Header")).to_be_in_viewport()
    tab.choose("Header", "First row is data")
    expect(tab.page.get_by_label("Settings")).to_contain_text("Read: 4 people and 2 links")

    tab.choose("Contacts", "File: timed contacts")
    tab.upload("day.csv", b"0,ann,bob\n4000,bob,cy\n")
    expect(tab.panel("Population")).to_contain_text("All 3 people")
    tab.type("Recovery probability", "0.001")
    tab.type("Steps per frame", "5")
    tab.press("Step")
    expect(tab.page.get_by_role("log")).to_contain_text("The recording ends after 2 steps")
    expect(tab.page.get_by_role("log")).to_be_in_viewport(ratio=1)


def test_play_seed_reset_and_separate_tabs(open_tab, expect):
    tab, other = open_tab(), open_tab()
    tab.page.bring_to_front()
    tab.button("Play").click()
    expect(tab.status).to_contain_text(re.compile(r"Step ([3-9]|\d\d+) "))
    tab.press("Pause")
    tab.press("Reset")
    expect(tab.status).to_contain_text("Step 0 ")

    tab.type("Steps per frame", "20")
    tab.press("Step")
    first = tab.download("Curves")
    tab.type("Seed", "4711")
    tab.press("Step")
    assert tab.download("Curves") != first
    assert "seed = 4711\nsteps = 20\n" in tab.download("Scenario")
    tab.type("Seed", "1")
    tab.press("Step")
    assert tab.download("Curves") == first

    tab.type("Steps per frame", "200")
    tab.button("Play").click()
    expect(tab.status).to_contain_text("nobody is infected")
    expect(tab.button("Play")).to_be_visible()

    other.page.bring_to_front()
    other.press("Step")
    expect(other.status).to_contain_text("Step 1 ")


def test_presets_bad_values_and_an_exact_repeat(open_tab, expect, tmp_path):
    tab = open_tab("collective")
    tab.choose("Preset", "sir_historical")
    expect(tab.field("Fatigue")).to_have_value("0.9")
    expect(tab.field("Policy")).to_have_value("Lockdown")

    for label, text, message in [
        ("Fatigue", "7", "Fatigue must be a number from 0 to 1"),
        ("People", "1e9", "to 100,000"),
        ("Seed", "abc", "The seed must be a whole number"),
    ]:
        before = tab.field(label).input_value()
        tab.type(label, text)
        expect(tab.alert).to_contain_text(message)
        expect(tab.field(label)).to_have_value(before)

    tab.field("Cost slider").fill("0.12")
    expect(tab.alert).to_have_count(0)
    tab.type("Steps per frame", "80")
    tab.press("Step")
    expect(tab.panel("Curves")).to_contain_text("policy in force")
    toml = tab.download("Scenario")
    assert "cost = 0.12\n" in toml
    assert repeated(tmp_path, toml) == tab.download("Curves")


def test_upload_inspect_infect_and_compare(open_tab, expect, tmp_path):
    tab = open_tab("composer")
    inspector = tab.panel("Inspector")
    tab.upload("broken.graphml", b"<graphml><node")
    expect(tab.alert).to_contain_text("broken.graphml")
    tab.upload("huge.csv", b"1" * 10_000_001)
    expect(tab.alert).to_contain_text("up to 10 MB")

    ring = [MARKUP, *(f"pupil {number}" for number in range(1, 12))]
    rows = "".join(f"{one},{ring[k - 1]}\n" for k, one in enumerate(ring))
    tab.upload("school.csv", f"source,target\n{rows}".encode())
    expect(tab.panel("Population")).to_contain_text("All 12 people on the contact network")
    expect(tab.status).to_contain_text("put school.csv beside it")
    expect(tab.alert).to_have_count(0)
    tab.press("Step")
    (tmp_path / "school.csv").write_text(f"source,target\n{rows}", encoding="utf-8")
    assert repeated(tmp_path, tab.download("Scenario")) == tab.download("Curves")
    tab.press("Keep run")

    tab.choose("Behavior", "none")
    tab.type("Initial infected", "0")
    tab.type("Infection probability", "1")
    expect(tab.panel("Runs compared")).to_contain_text("1: Forward-looking")
    expect(tab.panel("Runs compared")).to_contain_text("Now: Nobody reacts")

    tab.type("Agent label", "nobody")
    expect(inspector.get_by_role("alert")).to_contain_text("no agent has the label 'nobody'")
    tab.type("Agent label", MARKUP)
    expect(inspector.get_by_role("heading")).to_have_text(f"Agent {MARKUP}")
    expect(tab.page.locator(".mb-page img")).to_have_count(0)
    spot = tab.page.locator(".mb-chosen").bounding_box()
    tab.press("Infect")
    expect(inspector).to_contain_text("I, infectious")
    expect(tab.status).to_contain_text("will not repeat this run")

    tab.press("Step")
    tab.press("pupil 1")
    expect(inspector).to_contain_text(f"by {MARKUP}")
    assert tab.page.locator(".mb-chosen").bounding_box() != spot
    tab.page.mouse.click(spot["x"] + spot["width"] / 2, spot["y"] + spot["height"] / 2)
    expect(inspector.get_by_role("heading")).to_have_text(f"Agent {MARKUP}")


def test_the_inducement_can_be_aimed_and_applied(open_tab, expect):
    tab = open_tab("prospect")
    verdict = tab.panel("Steady state and inducement").get_by_role("status")
    tab.choose("Preset", "inducement")
    expect(verdict).to_have_text("Feasible at cost 0.235")
    for text, outcome in [("2", "from 0 to 1"), ("0.6", "Infeasible"), ("30%", "Feasible")]:
        tab.type("Risky share ≥", text)
        expect(verdict).to_contain_text(outcome)
    tab.press("Apply changes")
    expect(tab.field("Probability weighting")).to_have_value(re.compile(r"^0\.17"))


def test_a_plugins_rule_is_in_the_composer_and_its_download_repeats(
    open_tab, expect, own_rule, tmp_path
):
    tab = open_tab("composer?behavior=Caution&behavior.strength=30&disease.r0=2")
    expect(tab.field("Strength")).to_have_value("30")
    expect(tab.status).to_contain_text("add --plugin caution.py")
    tab.type("Steps per frame", "20")
    tab.press("Step")
    toml = tab.download("Scenario")
    assert repeated(tmp_path, toml, "--plugin", str(own_rule)) == tab.download("Curves")


def test_a_fit_can_be_cancelled_leaves_other_tabs_free_and_repeats(
    open_tab, expect, own_rule, tmp_path
):
    other, tab = (
        open_tab(),
        open_tab("fit?rules.PlanningHorizon=false&rules.ForwardLooking=false&live_points=30"),
    )
    tab.field("Caution").check()
    expect(tab.panel("Data")).to_contain_text("14 values")
    tab.press("Fit")
    expect(tab.page.get_by_role("progressbar", name="Progress")).to_be_visible()
    tab.press("Cancel")
    expect(tab.status).to_contain_text("Cancelled")

    tab.press("Fit")
    other.press("Step")
    expect(other.status).to_contain_text("Step 1 ")
    assert tab.button("Cancel").is_enabled()
    expect(tab.status).to_contain_text("Fitted")
    assert tab.alert.all_inner_texts() == []
    assert "Fitted 2 of 2 rules" in tab.status.inner_text()
    for title in "Fits", "Ranking", "Forecast":
        expect(tab.panel(title)).to_contain_text("Nobody reacts")
        expect(tab.panel(title)).to_contain_text("Caution")

    (tmp_path / "fit.toml").write_text(tab.download("Scenario"), encoding="utf-8")
    flags = ["--plugin", str(own_rule), "--workers", "1", "--out", str(tmp_path)]
    assert execute(["fit", str(tmp_path / "fit.toml"), *flags]) == 0
    for name in "ranking", "forecast":
        assert tab.download(name) == (tmp_path / f"{name}.csv").read_text(encoding="utf-8")
    assert_fits(tab)

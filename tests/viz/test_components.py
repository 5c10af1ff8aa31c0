"""The components, rendered without a browser."""

import gc
import runpy
import weakref
from pathlib import Path

import pytest

import mesa_behavior as mb
from mesa_behavior import viz
from mesa_behavior.viz.app.panels import notes

EXAMPLES = Path(__file__).parents[2] / "visualization"


class Rendered:
    def __init__(self, element):
        import solara

        self.root, self.context = solara.render(element, handle_error=False)

    def having(self, trait):
        import ipywidgets

        def below(widget):
            yield widget
            for name in "children", "panels", "items":
                for child in getattr(widget, name, None) or ():
                    if isinstance(child, ipywidgets.Widget):
                        yield from below(child)

        return [widget for widget in below(self.root) if widget.has_trait(trait)]

    def act(self, action, key=None, text=None):
        (frame,) = self.having("answered")
        ticket = frame.answered + 1
        frame.vue_act({"ticket": ticket, "action": action, "key": key, "text": text})
        assert frame.answered == ticket
        return frame.state


@pytest.fixture
def render(app_extra):
    import mesa_behavior.viz.app.compat  # noqa: F401 (before Mesa, whose import it keeps quiet)

    rendered = []
    yield lambda element: rendered.append(Rendered(element)) or rendered[-1]
    for each in rendered:
        each.context.close()


def test_the_components_work_in_mesas_own_page(render):
    from mesa.visualization import SolaraViz
    from mesa.visualization.utils import force_update

    model = mb.ForwardLookingModel(n=200, rng=1)
    page = render(SolaraViz(model, components=[viz.Curves, viz.Population, viz.Inspector]))
    (curves,), (population,), (inspector,) = map(page.having, ("picture", "scene", "agent"))
    before = curves.picture
    well = next(agent.index for agent in model.agents if agent.state == "S")
    population.vue_choose(well)
    assert (inspector.agent["index"], population.frame["chosen"]) == (well, well)
    inspector.vue_infect(well)
    assert model.agent(well).state == inspector.agent["state"] == "I"

    model.run(5)
    force_update()
    assert curves.picture != before
    assert dict(inspector.agent["facts"])["Decision at time"] == "4"


def test_mesas_reset_rebuilds_a_subclass_that_takes_any_keyword(render):
    import solara
    from mesa.visualization.solara_viz import ModelController

    built = []

    class Mine(mb.ForwardLookingModel):
        def __init__(self, **kwargs):
            super().__init__(**kwargs)
            built.append(self.n)

    page = render(ModelController(solara.reactive(Mine(n=50)), model_parameters={"n": 60}))
    page.context.find(children=["Reset"]).widget.click()
    assert built == [50, 60]


def test_the_example_page_steers_its_own_rule(render):
    page = render(runpy.run_path(EXAMPLES / "own_behavior.py")["page"])
    page.act("set", "behavior.strength", "40")
    state = page.act("advance")
    assert state["status"].startswith("Step 1 ")
    assert [file["ready"] for file in state["downloads"]] == [True, False]
    facts = dict(page.having("agent")[0].agent["facts"])
    assert float(facts["Activity"]) == pytest.approx(1 / (1 + 40 * 0.01), abs=1e-3)


def test_a_page_takes_mesas_components_and_survives_a_failing_one(render):
    import solara
    from mesa.visualization import make_plot_component

    def fragile(model):
        return solara.Text(f"ratio {6 // (1 - model.steps)}")

    page = render(viz.ModelPage(mb.ForwardLooking, [make_plot_component("prevalence"), fragile]))
    page.act("reset")
    assert len(page.having("format")) == 1  # Mesa's image
    assert ["ratio 6"] in [widget.children for widget in page.having("tag")]
    assert page.act("advance")["status"].startswith("Step 1 ")
    (message,) = filter(None, [widget.message for widget in page.having("message")])
    assert message.startswith("ZeroDivisionError")
    page.act("advance")
    assert ["ratio -6"] in [widget.children for widget in page.having("tag")]


def test_a_page_refuses_an_instance(render):
    with pytest.raises(TypeError, match="subclass of Behavior or PaperModel"):
        render(viz.ModelPage(mb.ForwardLooking()))


@pytest.mark.parametrize("name", ["forward-looking", "prospect", "composer"])
def test_resets_leak_neither_models_nor_widgets(render, name):
    from mesa_behavior.viz.app.site import page_of

    page, earlier, models, widgets = render(page_of(name)), set(map(id, notes._NOTES)), [], []
    from ipywidgets.widgets import widget

    for _ in range(8):
        page.act("reset")
        page.act("advance")
        models += [weakref.ref(m) for m in notes._NOTES if id(m) not in earlier and m.steps]
        widgets.append(len(widget._instances))
    gc.collect()
    assert 1 <= len({id(model()) for model in models if model() is not None}) <= 2
    assert widgets[-1] <= widgets[0]


def test_the_script_for_solara_run_has_every_page(app_extra):
    routes = runpy.run_path(EXAMPLES / "app.py")["routes"]
    paths = ["/", "spir", "misperception", "collective", "prospect", "composer", "fit"]
    assert [route.path for route in routes] == paths

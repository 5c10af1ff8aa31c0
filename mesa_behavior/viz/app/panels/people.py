"""The population, as plain data for the browser to draw."""

from __future__ import annotations

from typing import Any

import numpy as np

from mesa_behavior.base.messages import brief
from mesa_behavior.plots.figures import state_colors
from mesa_behavior.simulation.model import EpidemicModel
from mesa_behavior.viz.app.panels.layout import Layout, lay_out
from mesa_behavior.viz.app.panels.notes import notes_on, once
from mesa_behavior.viz.app.settings.words import typeset

_CENTER, _RADII = np.array([190, 162]), np.array([177, 149])  # in the picture's own units
_MOST_EDGES = 6000
_STATE_NAMES = {
    **{"S": "susceptible", "P": "protected", "E": "exposed", "A": "asymptomatic"},
    **{"I": "infectious", "I_S": "compliant", "I_C": "noncompliant", "R": "recovered", "D": "dead"},
}


def _layout(model: EpidemicModel) -> Layout:
    return once(model, "layout", lambda: lay_out(model.n, model.shown_graph))


def _places(model: EpidemicModel) -> list[list[float]]:
    return once(
        model, "places", lambda: (_CENTER + _RADII * _layout(model).places).round(1).tolist()
    )


def _lines(model: EpidemicModel, edges: Any) -> str:
    places = _places(model)
    return "".join("M{} {}L{} {}".format(*places[a], *places[b]) for a, b in edges.tolist())


def state_name(state: str) -> list[list[str]]:
    return typeset(f"{state}, {_STATE_NAMES[state]}" if state in _STATE_NAMES else state)


def chosen_index(model: EpidemicModel, index: int | None) -> int:
    """The user's choice if this model has such an agent, and else one who is shown and well."""
    if index is not None and 0 <= index < model.n:
        return index

    def central() -> int:
        layout = _layout(model)
        ill = model.disease.infected[model.people.state[layout.agents]]
        return int(layout.agents[(np.hypot(*layout.places.T) + ill).argmin()])

    return once(model, "central", central)


def index_of(model: EpidemicModel, text: str) -> int:
    """The agent whose label reads like this."""
    indices = once(model, "labels", lambda: {str(k): i for i, k in enumerate(model.labels)})
    for label in text, text.strip():
        if label in indices:
            return indices[label]
    raise ValueError(
        f"no agent has the label {brief(text)}; labels look like {brief(str(model.labels[0]))}"
    )


def scene(model: EpidemicModel) -> dict[str, Any]:
    """The part of the picture that stays through a run."""
    return once(model, "scene", lambda: _scene(model))


def _scene(model: EpidemicModel) -> dict[str, Any]:
    layout, graph = _layout(model), model.shown_graph
    shown, edges = len(layout.agents), layout.edges
    caption = f"All {shown:,} people" if shown == model.n else f"{shown:,} of {model.n:,} people"
    if graph is None:
        caption += "; no fixed network"
    else:
        layer = "contact" if model.contacts.fixed_graph is not None else "influence"
        caption += f"{' on' if shown == model.n else ', a neighborhood of'} the {layer} network"
    if len(edges) > _MOST_EDGES:
        edges = edges[np.linspace(0, len(edges) - 1, _MOST_EDGES).astype(int)]
        caption += f", with {_MOST_EDGES:,} of their links"
    return {
        "caption": caption,
        "agents": layout.agents.tolist(),
        "labels": [str(model.labels[index]) for index in layout.agents.tolist()],
        "places": _places(model),
        "radius": min(10.0, round(0.45 * layout.spacing * float(_RADII.min()), 2)),
        "edges": _lines(model, edges),
        "edge_opacity": min(0.4, 350 / max(1, len(edges))),
    }


def frame(model: EpidemicModel, chosen: int) -> dict[str, Any]:
    """The part that changes: everyone's color, size and shape, and who is highlighted."""
    layout, population = _layout(model), model.people.population
    shown, states, factors = layout.agents, model.state_column(), population.factors
    colors = state_colors(states.categories)
    guarded = (factors.susceptibility < 1) | (factors.infectivity < 1)
    if "protected" in population.behavior_state:
        guarded = population.behavior_state["protected"].astype(bool)
    activity = np.nan_to_num(factors.activity[shown].astype(float)).clip(0, 1)
    counts = np.bincount(states.codes, minlength=len(colors)).tolist()
    position = next(iter(np.flatnonzero(shown == chosen).tolist()), None)
    columns = model.current_run.recorder.present()
    return {
        "states": states.codes[shown].tolist(),
        "sizes": (0.3 + 0.7 * activity).round(2).tolist(),
        "guarded": guarded[shown].tolist(),
        "legend": [
            {"name": state_name(state), "color": color, "count": f"{count:,}"}
            for (state, color), count in zip(colors.items(), counts, strict=True)
        ],
        "varies_in_size": "activity" in columns or bool((activity < 1).any()),
        "varies_in_shape": "protected" in columns or bool(guarded.any()),
        "chosen": position,
        "chosen_label": str(model.labels[chosen]),
        "chosen_edges": _lines(model, layout.edges[(layout.edges == position).any(axis=1)]),
    }


def infectable(model: EpidemicModel, index: int) -> bool:
    disease, state = model.people.disease, model.people.state[index]
    return not (disease.infected[state] or disease.dead[state] or disease.states[state] == "dying")


def infect(model: EpidemicModel, index: int) -> None:
    if infectable(model, index):
        model.agent(model.labels[index]).infect()
        notes_on(model).infected_by_hand += 1

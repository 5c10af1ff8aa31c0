import pytest

import mesa_behavior as mb

pytestmark = pytest.mark.filterwarnings("ignore:policy has no effect")


def levels(policy, ill):
    """u(t) when the two people's health follows a script: "x" for ill and "." for well."""
    frozen = mb.SIS(infection_probability=0, recovery_probability=0)
    model = mb.EpidemicModel(disease=frozen, contacts=mb.WellMixed(2), policy=policy, rng=1)
    for mark in ill:
        model.set_state([0, 1], "I" if mark == "x" else "S")
        model.step()
    return model.curves["policy"].tolist()[:-1]


@pytest.mark.parametrize(
    ("policy", "ill", "expected"),
    [
        (0.4, "..x", [0.4] * 3),
        (mb.Schedule({1: 0.5, 3: 0.2}), ".....", [0, 0.5, 0.5, 0.2, 0.2]),
        ([0.1, 0.2], "...", [0.1, 0.2, 0.2]),
        (lambda model: model.steps * model.prevalence, "xx.x", [0, 1, 0, 3]),
        (mb.Lockdown(level=1, duration=2), ".x....", [0, 1, 1, 0, 0, 0]),
        (mb.Lockdown(level=1, duration=1, fade=4), "x.....", [1, 0.75, 0.5, 0.25, 0, 0]),
        (mb.Lockdown(level=1, duration=2), "xxxxxx", [1, 1, 0, 1, 1, 0]),
        (mb.Lockdown(level=1, duration=2, rearm=False), "xxxxxx", [1, 1, 0, 0, 0, 0]),
        (mb.Lockdown(level=1, until_clear=2), "x.x...", [1, 1, 1, 1, 0, 0]),
        (mb.Lockdown(level=1, until_clear=1, duration=3), "x....", [1, 1, 1, 0, 0]),
    ],
)
def test_levels_over_time(policy, ill, expected):
    assert levels(policy, ill) == pytest.approx(expected)


def test_a_lockdown_starts_afresh_in_each_model():
    lockdown = mb.Lockdown(duration=2, rearm=False)
    assert levels(lockdown, "xxx") == levels(lockdown, "xxx") == [0.5, 0.5, 0]


def test_a_policy_alone_does_not_touch_the_disease():
    parts = {"disease": mb.SIR(), "contacts": mb.WellMixed(500, contact_rate=6), "rng": 1}
    runs = [mb.EpidemicModel(**parts, policy=policy).run(30) for policy in (None, 5)]
    assert runs[0]["I"].tolist() == runs[1]["I"].tolist()


@pytest.mark.parametrize("policy", [-1, "strict", mb.Lockdown, {-1: 0.5}, lambda model: None])
def test_what_is_no_level_is_refused(policy):
    with pytest.raises((TypeError, ValueError), match="policy"):
        levels(policy, "x")

import pytest

from fracdyn.compiler import machine_code
from fracdyn.papers import paper
from fracdyn.views import Explorer


@pytest.fixture
def explorer():
    cases = paper(1).cases
    return Explorer([cases["Example 2"], cases["Example 3"]], step_symbol="s")


def test_has_the_papers_symbols_and_values(explorer):
    controls = [*explorer.orders, explorer.step, *explorer.start, *explorer.parameters.values()]
    assert " ".join(control.slider.description for control in controls) == "α s X(0) Y(0) Z(0) r K λ m μ a θ d"
    assert explorer.case == paper(1).cases["Example 2"]
    assert "is stable: the step is 64.1 % of its bound 0.077981 (Neimark–Sacker)" in explorer.sentence


def test_a_slider_moves_the_bound_and_the_picture_without_compiling(explorer, monkeypatch):
    monkeypatch.setattr(machine_code, "load", lambda *_: pytest.fail("a slider compiled a kernel"))
    before = bytes(explorer.image.value)
    explorer.orders[0].slider.value = 0.95
    assert "0.12307" in explorer.status.value
    assert explorer.orders[0].entry.value == 0.95
    assert bytes(explorer.image.value) != before
    explorer.parameters["K"].slider.value = 41
    assert "0.12307" not in explorer.status.value


def test_a_slider_settling_on_its_notch_keeps_the_typed_value(explorer):
    control = explorer.parameters["K"]
    control.entry.value = 40.123
    control.slider.value = 40
    assert explorer.case.model.parameters["K"] == 40.123
    control.slider.value = 40.4
    assert explorer.case.model.parameters["K"] == 40.4


def test_menu_and_reset_draw_once_and_restore_everything(explorer):
    first, redraws = bytes(explorer.image.value), []
    explorer.image.observe(redraws.append, "value")
    explorer.menu.value = 1
    assert (explorer.case, len(redraws)) == (paper(1).cases["Example 3"], 1)
    explorer.menu.value = 0
    explorer.step.entry.value = 1e6
    assert explorer.case.step == 1e6
    explorer.reset_button.click()
    assert bytes(explorer.image.value) == first


@pytest.mark.parametrize(
    ("pick", "value", "words"),
    [
        (lambda e: e.step, 0.08, "not stable"),
        (lambda e: e.step, 0.5, "diverged"),
        (lambda e: e.step, 1e200, "diverged"),
        (lambda e: e.parameters["θ"], 5, "X, Y, Z present has vanished"),
        (lambda e: e.parameters["K"], 0, "has no value"),
        (lambda e: e.start[0], -5, "negative"),
        (lambda e: e.orders[0], 2, "order must be in (0, 1]"),
        (lambda e: e.orders[0], 1e-4, "equilibrium"),
        (lambda e: e.step, -1, "step must be positive"),
        (lambda e: e.parameters["r"], float("nan"), "NaN"),
    ],
)
def test_trouble_is_explained_with_a_new_picture(explorer, pick, value, words):
    before = bytes(explorer.image.value)
    pick(explorer).entry.value = value
    assert words in explorer.sentence
    assert bytes(explorer.image.value) != before


def test_the_python_call_makes_the_same_view(explorer):
    explorer.step.entry.value = 0.08
    *setup, last = explorer.code.splitlines()
    namespace = {}
    exec("\n".join(setup), namespace)
    assert namespace["case"] == explorer.case
    assert eval(last, namespace).name == explorer.picture.name


def test_the_caputo_explorer_speaks_of_the_critical_order():
    explorer = Explorer(paper(3).cases["Figure 3"], caputo=True)
    assert "No equilibrium is stable" in explorer.sentence
    explorer.orders[0].entry.value = 0.5
    assert "is stable, as it is below the critical order 0.5089" in explorer.sentence


def test_static_viewers_get_a_picture(explorer):
    assert {"image/png", "application/vnd.jupyter.widget-view+json"} <= explorer._repr_mimebundle_().keys()

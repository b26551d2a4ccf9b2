"""Sliders over frames drawn in advance. The browser links them, so they work with no kernel."""

import itertools
import numbers
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import ipywidgets as widgets

from .pictures import Parts, description, picture


class Titled(widgets.VBox):
    """A column of widgets whose stored text output is one line, and not every frame."""

    def __init__(self, children: list[widgets.Widget], summary: str) -> None:
        self.summary = summary
        super().__init__(children, layout={"width": "100%"})

    def __repr__(self) -> str:
        return f"[{self.summary}]"


def control(name: str, values: Iterable[Any], **options: Any) -> widgets.Widget:
    """Return a menu if the values are strings, and otherwise a slider. A mapping takes labels to values."""
    if isinstance(values, Mapping):
        pairs = [(str(label), value) for label, value in values.items()]
    else:
        pairs = [(f"{value:.4g}" if isinstance(value, numbers.Real) else str(value), value) for value in values]
    if len(pairs) < 2:
        raise ValueError(f"the control {name!r} needs at least two values, not {len(pairs)}")
    common = {"options": pairs, "description": name, "style": {"description_width": "initial"}}
    if all(isinstance(value, str) for _, value in pairs):
        return widgets.Dropdown(**common, layout={"width": "auto", "flex": "0 1 auto", "margin": "4px 8px"})
    layout = {"width": "auto", "flex": "1 1 280px", "max_width": "520px", "margin": "4px 8px"}
    return widgets.SelectionSlider(**common, layout=layout, **options)


def control_row(controls: Iterable[widgets.Widget]) -> widgets.Widget:
    """Lay controls out in a row that wraps."""
    return widgets.Box(list(controls), layout={"flex_flow": "row wrap", "justify_content": "center"})


def slider(
    draw: Callable[..., Parts],
    controls: Mapping[str, Iterable[Any]],
    *,
    alt: str,
    start: Mapping[str, Any] | None = None,
) -> widgets.Widget:
    """Draw a frame for every setting of the controls, and return the controls above their picture.

    Parameters
    ----------
    draw : callable
        Takes one value from each control, in order. Returns a figure, or a list of figures and strings.
    controls : dict
        Each control's name, in plain Unicode, and its values. Numbers make a slider and strings a menu.
        A dict of values labels them with its keys.
    alt : str
        What the picture shows, in one sentence of plain text.
    start : dict, optional
        The value at which a named control starts. The default is its first.
    """
    knobs = {name: control(name, values) for name, values in controls.items()}
    for name, value in (start or {}).items():
        if name not in knobs or value not in [v for _, v in knobs[name].options]:
            raise ValueError(f"start gives {name!r} the value {value!r}, which is not among the controls' values")
        knobs[name].value = value
    order = list(knobs.values())

    frames = {}
    for index in itertools.product(*(range(len(knob.options)) for knob in order)):
        labels, values = zip(*(knob.options[i] for knob, i in zip(order, index, strict=True)), strict=True)
        setting = ", ".join(f"{name}: {label}" for name, label in zip(knobs, labels, strict=True))
        frames[index] = picture(draw(*values), f"{alt} [{setting}]")

    layout, style = widgets.Layout(width="100%", margin="0"), widgets.widget_string.HTMLStyle()

    def stack(index: tuple[int, ...]) -> widgets.Widget:
        if len(index) == len(order):
            return widgets.HTML(frames[index], layout=layout, style=style)
        knob = order[len(index)]
        children = [stack((*index, i)) for i in range(len(knob.options))]
        shown = widgets.Stack(children, selected_index=knob.index, layout=layout)
        widgets.jsdlink((knob, "index"), (shown, "selected_index"))
        return shown

    return Titled([control_row(order), stack(()), widgets.HTML(description(alt))], f"slider: {alt}")

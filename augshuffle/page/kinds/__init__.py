"""How each kind of metric is drawn.

For a kind whose type is T, the module kinds/T.py has a class `View`, and templates/kinds/T.html
draws it. Nothing else in this package knows the kinds.
"""

from importlib import import_module

from augshuffle.metrics import Kind
from augshuffle.page.kinds.contract import BaseView


def view_for(kind: Kind) -> type[BaseView]:
    view: type[BaseView] = import_module(f"{__name__}.{kind.type}").View
    return view

"""Shows a default's value in the reference, where the source has the name of a constant."""

from importlib import import_module

import griffe


class DefaultValues(griffe.Extension):
    def on_function_instance(self, *, func: griffe.Function, **_: object) -> None:
        for parameter in func.parameters:
            if isinstance(parameter.default, griffe.ExprName) and parameter.default.name.isupper():
                value = getattr(import_module(func.module.path), parameter.default.name, None)
                if isinstance(value, str | int | float):
                    parameter.default = repr(value)

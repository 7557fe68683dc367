"""A function for each command, made from what the build recorded of its options."""

import difflib
import inspect
from collections.abc import Callable
from typing import Any

from ._declared import DECLARED
from ._result import Result


def _function(command: dict[str, Any]) -> Callable[..., Result]:
    options = {option["argument"]: option for option in command["options"]}
    parameters = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY if place else inspect.Parameter.POSITIONAL_OR_KEYWORD,
            default=inspect.Parameter.empty if option["required"] else option["default"],
        )
        for place, (name, option) in enumerate(options.items())
    ]
    parameters.append(inspect.Parameter("progress", inspect.Parameter.KEYWORD_ONLY, default=None))
    signature = inspect.Signature(parameters, return_annotation=Result)

    def function(*first: object, **named: object) -> Result:
        # pandas and PyArrow are slow to import, and the command `smallarea` needs neither.
        from ._run import run

        for name in named.keys() - signature.parameters.keys():
            guess = difflib.get_close_matches(name, signature.parameters, n=1)
            advice = f" Did you mean `{guess[0]}`?" if guess else ""
            raise TypeError(f"{function.__name__}() does not use `{name}`.{advice}")
        given = signature.bind_partial(*first, **named).arguments
        progress = given.pop("progress", None)
        values = [(options[name], value) for name, value in given.items() if value is not None]
        return run(command["name"], values, progress)

    function.__name__ = function.__qualname__ = command["function"]
    function.__module__ = "smallarea"
    function.__doc__ = command["doc"]
    function.__dict__["__signature__"] = signature
    return function


globals().update({command["function"]: _function(command) for command in DECLARED["commands"]})
__all__ = [command["function"] for command in DECLARED["commands"]]

"""The option that stands for each argument of a Python call, for messages that name one."""

_OPTIONS = {
    "inputs": "--set",
    "variables": "--vars",
    "n": "-n",
    "output": "-o",
    "labels": "--label",
    "with_scenarios": "--with",
}


def option_for(argument: str) -> str:
    return _OPTIONS.get(argument) or "--" + argument.replace("_", "-")

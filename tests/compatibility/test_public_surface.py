"""What programs may rely on. Add to surface.json freely; never take from it."""

import importlib
import inspect
import json
from pathlib import Path

import pytest
import typer

from lightpass.cli.app import app

PINNED = json.loads(Path(__file__).with_name("surface.json").read_text())


def parameters(thing):
    """A function's parameters in order. Those after "*" are keywords, and "=" marks a default."""
    if not inspect.isfunction(thing):
        return []
    names = []
    for parameter in inspect.signature(thing).parameters.values():
        if parameter.kind is parameter.KEYWORD_ONLY and "*" not in names:
            names.append("*")
        names.append(parameter.name + "=" * (parameter.default is not parameter.empty))
    return names


def public_names(folder):
    module = importlib.import_module(f"lightpass.{folder}")
    return {name: " ".join(parameters(getattr(module, name))) for name in module.__all__}


def options():
    commands = typer.main.get_command(app).commands
    return {
        name: " ".join(option for parameter in command.params for option in parameter.opts)
        for name, command in commands.items()
    }


@pytest.mark.parametrize("folder", PINNED["python"])
def test_the_public_names_and_their_parameters(folder):
    assert public_names(folder) == PINNED["python"][folder]
    module = importlib.import_module(f"lightpass.{folder}")
    assert all(getattr(module, name).__doc__ for name in module.__all__)


def test_the_commands_and_their_options():
    assert options() == PINNED["commands"]

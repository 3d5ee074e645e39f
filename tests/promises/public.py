"""List all that is public. After adding to it: python -m tests.promises.public"""

import inspect
import re
from pathlib import Path

import yaml

from ecgnet.cli.gallery_flags import parser_for
from ecgnet.cli.hydra_apps import CONF
from ecgnet.cli.main import GALLERY_COMMANDS, build_parser
from ecgnet.targets import find
from tests.support import ROOT

RELEASED = Path(__file__).with_name("public.txt")


def keys_of(config, prefix=""):
    for key, value in config.items():
        if key == "_target_":
            yield value
        elif key != "defaults":
            yield prefix + key
            yield from keys_of(value, f"{prefix}{key}.") if isinstance(value, dict) else ()


def config_lines():
    for path in sorted(CONF.rglob("*.yaml")):
        name = path.relative_to(CONF).with_suffix("").as_posix()
        keys = (
            []
            if name.startswith(("experiment", "folders"))
            else keys_of(yaml.safe_load(path.read_text()))
        )
        yield " ".join([f"config {name}:", *dict.fromkeys(keys)])


def command_lines():
    parsers = build_parser()._subparsers._group_actions[0].choices
    for name, parser in parsers.items():
        usage = (parser_for(name, "") if name in GALLERY_COMMANDS else parser).format_help()
        yield " ".join([f"command {name}:", *sorted(set(re.findall(r"--[a-z-]+", usage)))])


def documented_names():
    """The table of Python names in the docs."""
    text = (ROOT / "docs/promises.md").read_text()
    for module, names in re.findall(r"^\| `(ecgnet[\w.]*)` \| (.*) \|$", text, re.MULTILINE):
        yield from (f"{module}.{name}" for name in re.findall(r"`(\w+)`", names))


def parameters(function):
    return [name for name in inspect.signature(function).parameters if name != "self"]


def python_lines():
    for name in documented_names():
        thing = find(name)
        is_error = inspect.isclass(thing) and issubclass(thing, Exception)
        yield " ".join([f"python {name}:", *([] if is_error else parameters(thing))])
        for member, value in vars(thing).items() if inspect.isclass(thing) else ():
            if not member.startswith("_") and inspect.isfunction(value):
                yield " ".join([f"python {name}.{member}:", *parameters(value)])


def lines():
    return [*command_lines(), *config_lines(), *python_lines()]


if __name__ == "__main__":
    RELEASED.write_text("\n".join(lines()) + "\n")

"""The command that gives a result again."""

import shlex
from collections.abc import Collection, Mapping, Sequence

from gridfront.data.overrides import plain, toml_value
from gridfront.hybrid.task.options import Options


def command_line(
    words: Sequence[str],
    options: Options,
    overrides: Mapping[str, object] | None = None,
    without: Collection[str] = (),
) -> str:
    """Options are left out where they have their defaults."""
    line = ["gridfront", *words]
    for name, value in options.model_dump(exclude_defaults=True, exclude=set(without)).items():
        flag = "--" + name.replace("_", "-")
        if isinstance(value, bool):
            line.append(flag if value else f"--no-{name}")
        elif isinstance(value, dict):
            pairs = [f"{objective}={number!r}" for objective, number in value.items()]
            line += [
                word for own in (pairs if name == "limit" else [",".join(pairs)]) for word in (flag, own)
            ]
        else:
            line += [flag, ",".join(value) if isinstance(value, tuple) else str(value)]
    for key, value in (overrides or {}).items():
        line += ["--set", f"{key}={toml_value(plain(value))}"]
    return shlex.join(line)

"""The commands and their arguments. The work is imported only once a command runs."""

import gc
import io
import sys
import time
from pathlib import Path
from typing import Annotated

import typer

from gridfront.data.errors import InputError

BAD_INPUT = 2

app = typer.Typer(
    help="Schedule power systems for cost and emission, and prove how good the answer is.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

_Case = Annotated[
    str,
    typer.Argument(
        metavar="CASE", help="A built-in name, or a .toml, MATPOWER .m, PSS/E .raw or PGLib-UC .json file."
    ),
]
_Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a key of the case, such as demand.scale=1.1."),
]
_Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Write the result into this folder.")]
_Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]


@app.command()
def cases(as_json: _Json = False) -> None:
    """List the built-in cases."""
    from gridfront.cli.listing import list_cases

    list_cases(as_json)


@app.command()
def solve(
    case: _Case,
    method: Annotated[str, typer.Option(help="hybrid, exact, or an algorithm to run unaided.")] = "hybrid",
    algorithm: Annotated[
        str | None, typer.Option(help="The hybrid's search, such as pso-tlbo, nsga2, moead-sf or gwo.")
    ] = None,
    objectives: Annotated[
        str | None, typer.Option(metavar="A,B", help="From cost, emission, risk, loss and voltage_deviation.")
    ] = None,
    points: Annotated[int, typer.Option(help="Points on the front.")] = 50,
    limit: Annotated[
        list[str] | None, typer.Option(metavar="NAME=X", help="Cap an objective and find one point.")
    ] = None,
    pick: Annotated[
        str, typer.Option(help="Chooses the compromise: fuzzy, entropy, grid or knee.")
    ] = "fuzzy",
    weights: Annotated[
        str | None, typer.Option(metavar="A=X,B=Y", help="Subjective weights for --pick, which sum to one.")
    ] = None,
    gap: Annotated[float, typer.Option(help="The relative gap that counts as optimal.")] = 1e-4,
    time_limit: Annotated[
        float | None, typer.Option(metavar="S", help="Seconds for the whole command.")
    ] = None,
    evaluations: Annotated[int | None, typer.Option(help="The search's budget.  [default: 20000]")] = None,
    seed: Annotated[int, typer.Option(help="Seeds the search.")] = 0,
    ranking: Annotated[
        str, typer.Option(help="How the search treats constraints: feasibility or penalty.")
    ] = "feasibility",
    bound: Annotated[bool, typer.Option(help="Whether to spend time on bounds.")] = True,
    solver: Annotated[
        str, typer.Option(help="Solves the MILPs: highs, or a Pyomo solver such as scip.")
    ] = "highs",
    overrides: _Set = None,
    out: _Out = None,
    as_json: _Json = False,
) -> None:
    """Find a front of checked schedules, each with a proven bound."""
    began_s = time.monotonic()
    from gridfront.cli import commands

    given = {
        "method": method,
        "algorithm": algorithm,
        "points": points,
        "pick": pick,
        "gap": gap,
        "seed": seed,
        "solver": solver,
    }
    given |= {"time_limit": time_limit, "evaluations": evaluations, "ranking": ranking, "bound": bound}
    options = commands.solve_options(given, objectives, limit or [], weights)
    raise typer.Exit(commands.solve(commands.load(case, overrides), options, began_s, out, as_json))


@app.command()
def check(
    case: _Case,
    schedule: Annotated[
        Path, typer.Argument(metavar="SCHEDULE", help="A CSV table: hour, then MW for each unit and store.")
    ],
    tolerance: Annotated[float, typer.Option(help="The largest violation to accept, in MW or MWh.")] = 1e-6,
    overrides: _Set = None,
    out: _Out = None,
    as_json: _Json = False,
) -> None:
    """Is this schedule feasible, and what does it really cost?"""
    from gridfront.cli import commands

    raise typer.Exit(commands.check(commands.load(case, overrides), schedule, tolerance, out, as_json))


@app.command()
def stress(
    case: _Case,
    result: Annotated[
        Path, typer.Argument(metavar="RESULT_DIR", help="The folder of a result, or a schedule table.")
    ],
    point: Annotated[int | None, typer.Option(help="The point to replay.  [default: the compromise]")] = None,
    samples: Annotated[int, typer.Option(help="How many outcomes to draw.")] = 5000,
    seed: Annotated[int, typer.Option(help="Seeds the samples.")] = 0,
    overrides: _Set = None,
    out: _Out = None,
    as_json: _Json = False,
) -> None:
    """Replay a schedule on fresh samples: how often do its limits break, and what does it cost?"""
    from gridfront.cli import commands

    raise typer.Exit(
        commands.stress(commands.load(case, overrides), result, point, samples, seed, out, as_json)
    )


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the console's encoding lacks must not cost the user a finished result.
        sys.stdout.reconfigure(errors="backslashreplace")
    # Imports and models make many lasting objects and few cycles, so frequent collection only costs time.
    gc.set_threshold(200_000, 20, 100)
    try:
        app(prog_name="gridfront")
    except InputError as error:
        print(error, file=sys.stderr)
        if "--json" in sys.argv:
            from gridfront.cli.listing import print_faults

            print_faults(error)
        sys.exit(BAD_INPUT)
    finally:
        # Spares the last collection, over everything, as Python exits.
        gc.freeze()

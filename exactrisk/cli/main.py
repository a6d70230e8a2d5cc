"""The `exactrisk` command: its subcommands, and how errors and warnings reach the user."""

import sys
import warnings
from typing import Annotated, Any

import typer

from exactrisk import __version__
from exactrisk.cli import check, compare, formula, reproduce, summary, table
from exactrisk.cli.terminal import running
from exactrisk.errors import ExactRiskError
from exactrisk.io.files import guarding_inputs
from exactrisk.io.output import printable

BAD_INPUT = 2
_NO_MEMORY = "out of memory; try a smaller file, a coarser --unit, or fewer points or digits"

_EXAMPLES = """Examples:

\b
  exactrisk summary gerber
  exactrisk table policies.csv --what sf --at 40000000
  exactrisk table "Compound(Poisson(10), Discrete({1: 1/3, 2: 2/3}))"

Exit codes: 0 done or passed, 1 a check failed, 2 bad input or a limit, 3 a check could not be decided.
"""

app = typer.Typer(
    epilog=_EXAMPLES,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _module, _purpose in (
    (summary, "Moments, VaR, TVaR and far tails."),
    (table, "Any queries at any points."),
    (check, "Judge another program's floats."),
    (compare, "Approximations and bounds beside the truth."),
    (formula, "A bound or an identity as a formula."),
    (reproduce, "Recompute a paper's tables."),
):
    app.command(epilog=_module.EXAMPLES, short_help=_purpose)(
        getattr(_module, _module.__name__.rpartition(".")[2])
    )


def _show_version(asked: bool) -> None:
    if asked:
        print(f"exactrisk {__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Insurance loss distributions with every printed digit proven."""


def main(arguments: list[str] | None = None) -> None:
    shown: set[str] = set()

    def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            print(f"warning: {printable(str(message))}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = show_warning
        try:
            with running(), guarding_inputs():
                app(arguments, prog_name="exactrisk")
        except ExactRiskError as error:
            problem = printable(str(error))
        except MemoryError:
            problem = _NO_MEMORY
        else:
            return
    # Only here is the traceback gone, and with it whatever filled the memory.
    print(f"error: {problem}", file=sys.stderr)
    sys.exit(BAD_INPUT)

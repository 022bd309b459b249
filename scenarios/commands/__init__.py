"""The ``atmvideo`` command. Each subcommand imports what is heavy only when it runs."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence
from typing import Annotated, NoReturn

import typer

from scenarios.commands import browse, compare, design, gain, report, reproduce, run, send, train
from scenarios.commands.compiling import announce_compiling
from scenarios.commands.terminal import say
from scenarios.errors import ScenarioError, StudyError
from scenarios.installation import HiddenPackageError, refuse_hidden_packages

FAILED, BAD_INPUT = 1, 2
_INTERRUPTED = 130  # what typer makes of Ctrl-C

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(send.send)
app.command()(run.run)
app.command("list")(browse.list_scenarios)
app.command()(browse.show)
app.command()(run.check)
app.command()(report.report)
app.command()(compare.compare)
app.command()(browse.schema)
app.command()(gain.gain)
app.command()(design.design)
app.command()(reproduce.reproduce)
app.command()(train.train)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print("atmvideo", version("atmvideo"))
        raise typer.Exit


@app.callback()
def _atmvideo(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Send layered VBR video through a simulated ATM network, and measure what arrives."""


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run a command and exit: 0 done, 2 bad input, 1 anything else."""
    _spare_the_process_needless_work()
    announce_compiling()
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name that the terminal cannot show is no error
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        refuse_hidden_packages()
        app(arguments, prog_name="atmvideo")
    except SystemExit as end:
        if end.code != _INTERRUPTED:
            raise
        _exit("interrupted; the same command resumes where this one stopped", FAILED)
    except HiddenPackageError as error:
        _exit(error, BAD_INPUT)
    except StudyError as error:
        _exit(error, FAILED)
    except OSError as error:
        _exit(f"{error}; once that is put right, the same command resumes", FAILED)
    except _input_errors() as error:
        _exit(error, BAD_INPUT)
    sys.exit(0)


def _spare_the_process_needless_work() -> None:
    # The matrices here are small, and a pool of BLAS threads in every worker only gets in the way.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # numba, pandas and matplotlib load many lasting objects. The collector would spend a
    # second on them, half while they load and half at exit.
    gc.set_threshold(20_000, 10, 100)
    atexit.register(gc.freeze)


def _input_errors() -> tuple[type[Exception], ...]:
    from analysis.report import ReportInputError
    from codec.settings import CodecInputError
    from netsim.settings import NetworkInputError

    return ScenarioError, CodecInputError, NetworkInputError, ReportInputError


def _exit(message: object, status: int) -> NoReturn:
    say(f"error: {message}")
    sys.exit(status)

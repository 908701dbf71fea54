"""The `dispatch` command. It parses, calls the public function of the same job, and prints."""

import io
import sys

import click

from dispatch.cli.commands import dispatch_group
from dispatch.cores import hold_blas_to_the_quota
from dispatch.errors import InputError, is_out_of_memory
from dispatch.reading.choices import ChoiceNeeded

BAD_INPUT, INTERRUPTED = 2, 130


def main() -> None:
    hold_blas_to_the_quota()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # not every console's code page has € or a plant's name
    sys.exit(run(sys.argv[1:]))


def run(arguments: list[str]) -> int:
    """Returns the exit status."""
    try:
        return dispatch_group.main(arguments, "dispatch", standalone_mode=False) or 0
    except click.Abort:
        return INTERRUPTED
    except click.ClickException as error:
        message = error.format_message()
    except ChoiceNeeded as choice:
        message = choice.worded(f"--{choice.option.replace('_', '-')}")
    except Exception as error:
        if is_out_of_memory(error):
            message = "The command ran out of memory. Try a smaller file, or fewer samples, caps or points."
        elif isinstance(error, InputError):
            message = str(error)
        elif isinstance(error, OSError):  # such as a full disk under redirected output
            message = f"The command could not finish: {error}."
        else:
            raise
    click.echo(message, err=True)
    return BAD_INPUT

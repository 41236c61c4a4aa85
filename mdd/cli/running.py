"""One run of the command: each way in which it can end, as a message and an exit status."""

from __future__ import annotations

import contextlib
import os
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any

import click

from mdd.cli.commands import mdd
from mdd.cli.outcome import failures, started, was_interrupted
from mdd.errors import Error, ModelWarning, OutOfTime, ResourceError
from mdd.report.words import printable

BAD_INPUT, OVER_LIMIT, INTERRUPTED, PIPE_CLOSED = 2, 3, 130, 141


def _complain(text: str) -> None:
    with contextlib.suppress(OSError):  # there is nowhere else to say so
        click.echo("\n".join(map(printable, text.split("\n"))), err=True)


def _warn(message: Warning | str, *_: Any, **__: Any) -> None:
    _complain(re.sub(r"^(.*?:\d+: )?", r"\g<0>warning: ", str(message), count=1))


def _advice(error: BaseException, command: str | None) -> str:
    option = "--timeout" if isinstance(error, OutOfTime) else "--max-memory"
    if command == "probability":
        return f"Raise {option}, or ask for the probability alone, which can fall back on bounds."
    if command == "cutsets":
        return f"Raise {option}, or keep fewer sets with --cutoff or --max-order."
    return (
        f"Raise {option}, analyze a part with --top, or ask `mdd probability`, which can fall "
        "back on bounds."
    )


def run(arguments: Sequence[str]) -> int:
    command = arguments[0] if arguments else None
    if sys.stdout is None:
        _complain("there is no standard output to write to")
        return BAD_INPUT
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", ModelWarning)
            warnings.showwarning = _warn
            # Invoked directly, as click's own `main` would turn a closed pipe into status 1.
            with mdd.make_context("mdd", list(arguments)) as context:
                started()
                try:
                    status = mdd.invoke(context)
                    sys.stdout.flush()
                finally:
                    failed = failures()
                    for failure in failed:
                        _complain(str(failure))
                if was_interrupted():
                    raise KeyboardInterrupt
        if failed:
            return OVER_LIMIT if all(isinstance(f, ResourceError) for f in failed) else BAD_INPUT
        return int(status or 0)
    except click.exceptions.Exit as done:
        return done.exit_code
    except click.ClickException as error:
        error.show()
        return BAD_INPUT
    except (ResourceError, MemoryError) as error:
        _complain(str(error) or "the machine has no memory left")
        _complain(_advice(error, command))
        return OVER_LIMIT
    except Error as error:
        _complain(str(error))
        return BAD_INPUT
    except (KeyboardInterrupt, click.Abort):
        _complain("interrupted")
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    except OSError as error:
        _complain(f"the output cannot be written: {error.strerror or error}")
        return BAD_INPUT

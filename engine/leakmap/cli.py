"""The `leakmap` command. Exit 0: a result was written. Exit 2: input was refused, with one message."""

import argparse
import gc
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path
from typing import Any, NoReturn

import leakmap
from leakmap.console import Console
from leakmap.errors import InputError, refusal
from leakmap.options import common
from leakmap.options.jobs import JOBS
from leakmap.options.option import Job, Option, Takes

_LAYERS = (
    "A layer is a path, a table with x and y columns, or a source as QGIS writes it, "
    "such as 'net.gpkg|layername=arc|subset=state=1'."
)
_METAVARS = {
    **dict.fromkeys((Takes.POINTS, Takes.LINES, Takes.POLYGONS), "LAYER"),
    Takes.MODEL: "FILE",
    Takes.RESULT: "RESULT.gpkg",
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # No abbreviations: a script that used one would break when a later release adds an option.
        super().__init__(**options, allow_abbrev=False, argument_default=argparse.SUPPRESS)

    def print_help(self, file: Any = None) -> None:
        Console().say("info", self.format_help().rstrip())

    def error(self, message: str) -> NoReturn:
        raise refusal("", f"{message}.", f"See {self.prog} --help.")


class _Pairs(argparse.Action):
    """Collects KEY=VALUE options. With `const`, the key may be left out."""

    def __call__(
        self, parser: argparse.ArgumentParser, namespace: argparse.Namespace, text: Any, option: str | None = None
    ) -> None:
        key, equals, value = text.partition("=")
        if not equals and not self.const:
            parser.error(f'{option} takes {self.metavar}, not "{text}"')
        vars(namespace).setdefault(self.dest, {}).update({key.strip(): value} if equals else {"": text})


def _add_option(group: Any, option: Option) -> None:
    listed = len(option.choices) > 7
    choices = "UNIT" if listed else "{" + ",".join(option.choices) + "}" if option.choices else ""
    form = option.form or choices or _METAVARS.get(option.takes, option.takes.name)
    sentences = [
        f"{option.label}{f' ({option.unit})' if option.unit else ''}.",
        option.help,
        f"One of {', '.join(option.choices)}." if listed else "",
        "Needed." if option.required else "",
        f"Default: {option.shown_default}." if option.shown_default else "",
        "May be repeated." if option.repeated or option.per_input or option.takes is Takes.PAIRS else "",
    ]
    details: dict[str, Any] = {
        "metavar": ("[INPUT=]" if option.per_input else "") + form + ("|auto" if option.automatic else ""),
        "help": " ".join(filter(None, sentences)).replace("%", "%%"),
    }
    if option.positional:
        group.add_argument(f"first_{option.name}", nargs="?", default=None, **details)
        group.add_argument(option.flag, dest=option.name, help=argparse.SUPPRESS)  # as remedies spell it
    elif option.per_input or option.takes is Takes.PAIRS:
        group.add_argument(option.flag, dest=option.name, action=_Pairs, const=option.per_input, **details)
    else:
        group.add_argument(option.flag, dest=option.name, action="append" if option.repeated else "store", **details)


def _add_job(commands: Any, job: Job) -> None:
    has_layers = any(_METAVARS.get(option.takes) == "LAYER" for option in job.options.values())
    parser = commands.add_parser(job.name, help=job.summary, description=job.summary, epilog=_LAYERS * has_layers)
    files, settings, reading = map(
        parser.add_argument_group, ("inputs and output", "settings", "how to read the inputs")
    )
    for option in job.options.values():
        _add_option(
            files if option.is_input else reading if option in (*common.READING, common.CRS) else settings, option
        )
    files.add_argument("--output", metavar="OUT" + "|".join(job.suffixes), help=job.output_help)
    add = parser.add_argument_group("before and after a run").add_argument
    add("--check", action="store_true", help="Say how the inputs would be read, and every problem. Nothing is run.")
    if job.has_study:
        add(
            "--study", metavar="FILE", help="A study file, or a result, which holds its own. Other options override it."
        )
        add("--save-study", metavar="FILE.json", help="Write the inputs, columns and settings, to be run again.")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="leakmap", description="Water losses and failures per district metered area (DMA).")
    parser.add_argument("--version", action="version", version=f"leakmap {leakmap.__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for job in JOBS.values():
        _add_job(commands, job)
    return parser


def _model_begun(model: str | None) -> AbstractContextManager[Any]:
    if not model:
        return nullcontext()
    from leakmap.inputs.model.process import head_start

    return head_start(Path(model))


def _run(job: Job, given: dict[str, Any], out: Console) -> None:
    only_checking, study_file = given.pop("check", False), given.pop("save_study", None)
    with _model_begun(None if only_checking else given.get("model")) as begun:
        from leakmap import runner
        from leakmap.journal import Journal
        from leakmap.studies.writing import check_study_file

        journal = Journal(out.progress, out.wording)
        options = runner.stated(job, given, journal)
        if study_file:
            check_study_file(study_file := Path(study_file).expanduser())
        if only_checking:
            if study_file:  # with its problems, so that they can be settled in the file
                _save_study(study_file, job, options, out)
            out.show_check(job, runner.check_job(job, options, journal), journal)
            return
        if "output" in options:
            out.show_result(job.name, runner.run_job(job, options, journal, begun))
            out.say("info", f"Wrote {options['output']}")
        elif not study_file:
            raise refusal("", "--output is needed.", f"See leakmap {job.name} --help.")
        else:
            runner.check_job(job, options, journal)
            journal.stop_at_problems()
        if study_file:
            _save_study(study_file, job, options, out)


def _save_study(path: Path, job: Job, options: dict[str, Any], out: Console) -> None:
    from leakmap.studies.writing import write_study

    write_study(path, job, options)
    out.say("info", f"Wrote {path}")


def main(arguments: Sequence[str] | None = None) -> int:
    out = Console()
    # Ending by an exception lets the run remove its drafts and stop its solver.
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        parsed = vars(_parser().parse_args(arguments))
        given = {name.removeprefix("first_"): value for name, value in parsed.items() if value is not None}
        job = JOBS[given.pop("command")]
        out.speak_for(job)
        _run(job, given, out)
    except InputError as error:
        out.refuse(error)
        return 2
    except KeyboardInterrupt:
        out.say("error", "Cancelled.")
        return 130
    finally:
        signal.signal(signal.SIGTERM, before)
    return 0


def command() -> NoReturn:
    """`main` as a whole process. A run makes millions of objects and hardly a cycle, so it never seeks garbage."""
    gc.disable()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads would spin on the core that the run needs
    try:
        status = main()
    except SystemExit as done:  # from --help and --version
        status = int(done.code or 0)
    with suppress(OSError):
        sys.stdout.flush()
    os._exit(status)  # every file is closed, and freeing a region's objects one by one would take seconds

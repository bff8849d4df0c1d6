from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from typer import Argument, Option

from augshuffle.cli import file_options, options, output
from augshuffle.cli.progress import progress
from augshuffle.crypto.engine import Engine
from augshuffle.errors import InputError, missing_extra
from augshuffle.storage import LocalLocation, locate
from augshuffle.values import Hints, read_items, read_values

if TYPE_CHECKING:
    from augshuffle.evaluation import Result

_STUDIES = "utility, histogram, communication, poisoning, collusion, runtime or bounds."
_T = TypeVar("_T")
Several = list[str] | None


def evaluate(
    study_name: Annotated[str, Argument(metavar="STUDY", help=_STUDIES)],
    values: Annotated[
        str, Argument(metavar="VALUES", help="One value for each user, in any file encrypt reads.")
    ],
    out: Annotated[str, Option(metavar="DIR", help="The folder for STUDY.csv and STUDY.png.")],
    protocol: Annotated[
        Several,
        Option(
            metavar="P,...",
            help="Any of sbin, sageo, s1geo, grr, oue, olh, rappor, bc20, cm22, lwy22 and central.",
        ),
    ] = None,
    epsilon: Annotated[
        Several, Option(metavar="E,...", help="The epsilons to try. Default: set by the study.")
    ] = None,
    delta: Annotated[
        Several, Option(metavar="D,...", help="The deltas to try. Default: 1e-12.")
    ] = None,
    beta: Annotated[
        Several, Option(metavar="B,...", help="The share of reports that sbin and sageo keep.")
    ] = None,
    calibration: Annotated[
        str | None, Option(metavar="C", help="exact (default) or paper.")
    ] = None,
    bound: Annotated[
        str | None,
        Option(
            metavar="B",
            help="The bound on how much shuffling helps the other protocols: tightest (default), "
            "numerical, closed-form, paper, or none for plain local DP.",
        ),
    ] = None,
    runs: Annotated[int | None, Option(metavar="N", help="Runs to average. Default: 100.")] = None,
    seed: Annotated[int | None, Option(metavar="N", help="The random seed. Default: 0.")] = None,
    threshold: Annotated[
        bool, Option("--threshold", help="utility, histogram: apply the significance threshold.")
    ] = False,
    fake_share: Annotated[
        Several,
        Option(metavar="S,...", help="poisoning: the share of users who are fake. Default: 0.1."),
    ] = None,
    targets: Annotated[
        int | None, Option(metavar="N", help="poisoning: how many items the fakes promote.")
    ] = None,
    colluding_share: Annotated[
        Several,
        Option(metavar="S,...", help="collusion: the share of users who collude. Default: 0 to 1."),
    ] = None,
    dummy_ratio: Annotated[
        float | None,
        Option(metavar="A", help="collusion: the defence's dummies for each user. Default: 0.5."),
    ] = None,
    suite: Annotated[
        Several, Option(metavar="S,...", help="communication, runtime: the encryption suite.")
    ] = None,
    engine: Annotated[Engine | None, Option(help="runtime: the encryption engine.")] = None,
    max_reports: Annotated[
        int | None, Option(metavar="N", help="runtime: sample this many values. Default: 50000.")
    ] = None,
    items: Annotated[
        str | None, Option(metavar="FILE", help="The item list. Default: the distinct values.")
    ] = None,
    column: Annotated[
        str | None, Option(metavar="C", help="The column of values, by name or position.")
    ] = None,
    file_format: file_options.FormatChoice = "auto",
    header: file_options.Header = None,
    encoding: file_options.Encoding = None,
    sheet: file_options.Sheet = None,
    as_json: options.Json = False,
) -> None:
    """Compare augshuffle with other protocols on your own values.

    The results are not private: they are made from the true counts.

    \b
    Example:
      augshuffle evaluate utility visits.csv --column browser --epsilon 0.5,1,2 --out study
    """
    try:
        from augshuffle import evaluation
    except ModuleNotFoundError as error:
        if str(error.name).partition(".")[0] in ("matplotlib", "scipy"):
            raise missing_extra("evaluate", "augshuffle evaluate") from None
        raise

    flags: dict[str, Any] = {
        "protocol": _several(protocol, str),
        "epsilon": _several(epsilon, _number),
        "delta": _several(delta, _number),
        "beta": _several(beta, _number),
        "calibration": calibration,
        "bound": bound,
        "runs": runs,
        "seed": seed,
        "threshold": threshold or None,
        "fake_share": _several(fake_share, _number),
        "targets": targets,
        "colluding_share": _several(colluding_share, _number),
        "dummy_ratio": dummy_ratio,
        "suite": _several(suite, str),
        "engine": engine,
        "max_reports": max_reports,
    }
    given = {name: value for name, value in flags.items() if value is not None}
    study = evaluation.study_named(study_name)
    chosen, folder = study.options(**given), locate(out)
    if isinstance(folder, LocalLocation) and folder.exists():
        raise InputError(f"{folder} is a file, where a folder is needed.")

    notes: list[str] = []
    hints = Hints(format=file_format, header=header, encoding=encoding, sheet=sheet)
    table, figure = folder / f"{study_name}.csv", folder / f"{study_name}.png"
    with progress(f"Evaluating {study_name}"):
        labels = None if items is None else read_items(items, on_note=notes.append)
        read = read_values(values, column, items=labels or (), hints=hints, on_note=notes.append)
        data = evaluation.Dataset.tally(read, labels)
        result = study.run(data, chosen)
        result.save(table, figure)

    if unused := [evaluation.flag(name) for name in given if not study.uses(name)]:
        output.warn(f"The {study_name} study does not use {', '.join(unused)}.")
    if as_json:
        facts = {"study": study_name, "users": data.users, "items": data.items, "notes": notes}
        rows = [row._asdict() for row in result.rows]
        output.say_json(facts | {"table": str(table), "figure": str(figure), "rows": rows})
    else:
        for note in (*notes, f"Read {data}."):
            output.say(note)
        _describe(result)
        output.say(f"Wrote {table} and {figure}.")


def _describe(result: "Result") -> None:
    caption, header, lines, text_columns = result.digest
    output.say(f"{caption}:")
    output.say()
    output.table(header, lines, text_columns=text_columns)
    output.say()
    for name, epsilon, note in dict.fromkeys(
        (row[0], row.epsilon, row.note) for row in result.rows if row.note
    ):
        output.say(f"{name} at epsilon {epsilon:g}, {note}.")


def _several(texts: Several, parse: Callable[[str], _T]) -> tuple[_T, ...] | None:
    """A flag may be repeated, or have commas between its values."""
    if texts is None:
        return None
    return tuple(dict.fromkeys(map(parse, " ".join(texts).replace(",", " ").split())))


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{text!r} is not a number.", "Write a list like 0.5,1,2.") from None

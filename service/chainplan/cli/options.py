"""Arguments and options that several commands take."""

import re
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from chainplan.model.errors import InvalidInputError, Violation, invalid
from chainplan.model.options import Algorithm, SolveOptions

PROBLEM_FILE_HELP = "A .json file, an .xlsx workbook or a folder of CSV files; - is standard input."

ProblemFile = Annotated[Path, Argument(metavar="FILE", help=PROBLEM_FILE_HELP)]
EventFile = Annotated[
    Path, Argument(metavar="FILE", help="One CloudEvent, a list of them, or one on each line; - is standard input.")
]
ChainId = Annotated[str, Argument(metavar="ID", help="The chain's id.")]
AsJson = Annotated[bool, Option("--json", help="Print JSON on standard output.")]
ShowAll = Annotated[bool, Option("--all", help="List every plan and task, however many.")]
Explain = Annotated[bool, Option("--explain", help="Add the plan's critical path, slack, costs and shipments.")]
ReportPath = Annotated[Path | None, Option("--report", metavar="OUT.html", help="Write a self-contained HTML report.")]
ExportPath = Annotated[
    Path | None, Option("--export", metavar="OUT.xlsx", help="Write .xlsx, .csv, .xml (B2MML) or a CSV folder.")
]
KeptRevision = Annotated[
    int | None, Option("--revision", metavar="N", min=1, max=2**31 - 1, help="Read this revision, not the latest.")
]
ExpectedRevision = Annotated[
    int | None, Option("--revision", metavar="N", min=1, max=2**31 - 1, help="Refuse unless this is the latest.")
]
RequestId = Annotated[
    str | None, Option("--request-id", metavar="TEXT", help="Makes it safe to run the same command again.")
]
JustInTime = Annotated[
    float | None,
    Option(metavar="BUFFER", help="Start work as late as lets each order end this many time units before its date."),
]
PoolName = Annotated[
    str | None, Option("--pool", metavar="POOL", help="Share enterprises with this pool's chains; '' means with none.")
]
Priority = Annotated[
    int | None,
    Option("--priority", metavar="N", min=-(2**31), max=2**31 - 1, help="In a pool, the higher one gets the slot."),
]
TotalTimeLimit = Annotated[float | None, Option(metavar="SECONDS", help="For all the searches together.")]
Limit = Annotated[int, Option("--limit", metavar="N", min=1, help="List at most this many.")]


@dataclass(frozen=True, kw_only=True)
class SearchOptions:
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="Stop a search after this long. The default grows with the size.")
    ] = None
    generations: Annotated[
        int | None, Option(metavar="N", help="Stop after this many generations; repeatable without a time limit.")
    ] = None
    seed: Annotated[int | None, Option(metavar="N", help="Seed the random numbers.  [default: 0]")] = None
    threads: Annotated[int | None, Option(metavar="N", help="Threads to search with.")] = None
    max_plans: Annotated[int | None, Option(metavar="N", help="Thin the front to this many.  [default: 100]")] = None
    algorithm: Annotated[
        Algorithm | None, Option(case_sensitive=False, help="nsga2 is the published method.  [default: hybrid]")
    ] = None
    population_size: Annotated[int | None, Option(metavar="N", help="Individuals in each generation.")] = None
    just_in_time: JustInTime = None
    value_of_time: Annotated[
        float | None, Option(metavar="MONEY", help="For the recommendation: what ending one time unit sooner is worth.")
    ] = None
    change_cost: Annotated[
        float | None, Option(metavar="MONEY", help="For the recommendation: what reassigning one committed task costs.")
    ] = None

    def over(self, options: SolveOptions) -> SolveOptions:
        """`options` with what was given on the command line, checked."""
        from chainplan.model.validation import option_violations

        given = {name: value for name, value in asdict(self).items() if value is not None}
        for name, value in given.items():
            if isinstance(value, int) and value.bit_length() > 64:
                raise invalid(_flag(name), "has too many digits")
        merged = replace(options, **given)
        if violations := option_violations(merged):
            raise InvalidInputError(Violation(_flag(item.field), item.description) for item in violations)
        return merged


def _flag(field: str) -> str:
    return "--" + re.sub("_|(?=[A-Z])", "-", field.removeprefix("options.")).lower()

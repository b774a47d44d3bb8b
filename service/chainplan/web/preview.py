"""What the upload dialog shows of a file before anything is created: its first rows, and what was made of them."""

import re
from itertools import islice

from aiohttp import web

from chainplan.formats.spelling.numbers import number_text
from chainplan.formats.tables.reading import Reading
from chainplan.formats.tables.sheets import PERCENT, Quantity, Sheet, Unreadable, Value, column_letters
from chainplan.model.errors import InvalidInputError, Violation
from chainplan.model.paths import shorten
from chainplan.model.problem import Problem
from chainplan.web.exchange import respond, uploaded_problem
from chainplan.web.failures import failure_document
from chainplan.web.scene import Document

_ROWS = 4
_MOST_SHEETS = 30
_MOST_COLUMNS = 60
_FLAG_ADVICE = re.compile(
    r'(?:give|(?:name it |name its sheet |say which )?with|as in)(?: --[a-z-]+(?: "[^"]*"| [\w=]+)?)+'
)


async def check_file(request: web.Request) -> web.Response:
    """Answers 200 for an invalid file too, with its faults and as much as was read."""
    reading = Reading()
    try:
        problem, warnings = await uploaded_problem(request, reading)
    except InvalidInputError as error:
        faults = (Violation(fault.field, _without_flags(fault.description)) for fault in error.violations)
        refusal = {"valid": False} | failure_document(InvalidInputError(faults))
        return await respond(lambda: refusal | _tables(reading))
    passed = {"valid": True, "warnings": list(map(_without_flags, warnings))}
    return await respond(lambda: passed | _outcome(problem, reading) | _tables(reading))


def _without_flags(text: str) -> str:
    """The dialog has a field for what the command line takes as a flag."""
    return _FLAG_ADVICE.sub("set it above", text)


def _outcome(problem: Problem, reading: Reading) -> Document:
    offers = ((task, offer) for task in problem.tasks for offer in task.offers)
    return {
        "name": problem.name,
        "taskCount": len(problem.tasks),
        "totals": reading.totals(problem),
        "timeUnit": problem.time_unit,
        "offers": [
            {
                "task": task.name or task.id,
                "enterprise": offer.enterprise,
                "duration": offer.duration,
                "cost": offer.cost,
            }
            for task, offer in islice(offers, _ROWS)
        ],
    }


def _tables(reading: Reading) -> Document:
    if not reading.sheets:
        return {}
    from chainplan.formats.tables.schema import ROLES

    sheets = sorted((sheet for sheet in reading.sheets if sheet.lines), key=lambda sheet: sheet.use is None)
    return {
        "sheets": [{"name": sheet.name} | _use(sheet) for sheet in sheets[:_MOST_SHEETS]],
        "tables": [role.title() for role in ROLES],
        "currency": reading.currency,
        "currencies": reading.currencies,
    }


def _use(sheet: Sheet) -> Document:
    if (use := sheet.use) is None:
        return {}
    headings = sheet.lines.get(use.header, {})
    lines = list(islice((line for number, line in sheet.lines.items() if number > use.header), _ROWS))
    numbers = sorted({*headings, *(number for line in lines for number in line)})[:_MOST_COLUMNS]
    return {
        "table": use.table,
        "layout": use.layout,
        "choices": use.choices,
        "columns": [
            {
                "letter": column_letters(number),
                "heading": str(headings.get(number, ""))[:400],
                "column": use.columns.get(number, ""),
                "units": list(sheet.units.get(number, ())),
            }
            for number in numbers
        ],
        "rows": [[_text(line.get(number, "")) for number in numbers] for line in lines],
    }


def _text(value: Value) -> str:
    if isinstance(value, Unreadable):
        return "(unreadable)"
    if isinstance(value, Quantity):
        return f"{value.number:.1%}" if value.unit == PERCENT else f"{number_text(value.number)} {value.unit}"
    return number_text(value) if isinstance(value, float) else shorten(str(value))

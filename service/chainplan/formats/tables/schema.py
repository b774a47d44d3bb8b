"""The tables and their columns, in English, Chinese and German."""

import re
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property, lru_cache
from typing import NamedTuple, Self

from chainplan.formats.spelling import fold, plain
from chainplan.formats.spelling.money import is_currency
from chainplan.formats.spelling.times import duration_unit
from chainplan.formats.tables import Language
from chainplan.model import limits
from chainplan.model.problem import Booking, CapacityWindow, Lag, RecordedShipment


class Kind(Enum):
    """What a column holds."""

    TEXT = auto()
    TASK = auto()
    TASKS = auto()
    ENTERPRISE = auto()
    COUNT = auto()
    COST = auto()
    QUANTITY = auto()
    FACTOR = auto()
    DURATION = auto()
    TIME = auto()
    EARLIEST = auto()  # a time for which any date before the start means the start
    ANY_TIME = auto()  # a time that may lie before the start
    RATE = auto()  # money per time unit
    FLAG = auto()
    CHOICE = auto()  # a flag for which "no" differs from an empty cell
    MOMENT = auto()
    ZONE = auto()
    DAYS = auto()
    SHIFTS = auto()
    DATES = auto()


TIMES = (Kind.TIME, Kind.EARLIEST, Kind.ANY_TIME)
MONEY = (Kind.COST, Kind.RATE)
NUMERIC = (Kind.COUNT, Kind.QUANTITY, *MONEY, Kind.FACTOR, Kind.DURATION, *TIMES)


class Assigned(str):
    """A heading for which the user has named the column or the unit."""

    column: str
    unit: str

    def __new__(cls, heading: object, column: str, unit: str) -> Self:
        assigned = super().__new__(cls, heading)
        assigned.column, assigned.unit = column, unit
        return assigned


def _ranks(spellings: str) -> dict[str, int]:
    return {name: rank for rank, name in enumerate(dict.fromkeys(map(fold, spellings.split("|")))) if name}


@dataclass(frozen=True, eq=False)
class Named:
    spellings: str
    """Separated by bars. The first is written in English files, the second in Chinese ones.

    Of two headings for one column, the one that comes first here wins.
    """

    def title(self, language: Language = Language.EN) -> str:
        return self.spellings.split("|")[language is Language.ZH]

    @cached_property
    def folded(self) -> frozenset[str]:
        return frozenset(self.ranks)

    @cached_property
    def ranks(self) -> dict[str, int]:
        return _ranks(self.spellings)


@dataclass(frozen=True, eq=False)
class Column(Named):
    key: str
    """The model's field, with a dot for one inside another."""
    kind: Kind
    fallbacks: str = ""
    """Headings that mean this column only where it is required and has no other."""

    @cached_property
    def fallback_ranks(self) -> dict[str, int]:
        return _ranks(self.fallbacks)


@dataclass(frozen=True, eq=False)
class Table(Named):
    columns: tuple[Column, ...]
    required: tuple[str, ...] = ()
    most_rows: int = 2 * limits.MAX_OFFERS
    aids: tuple[Column, ...] = ()
    """Columns that help to read the others. They are no fields of the model, and are never written."""

    @cached_property
    def by_key(self) -> dict[str, Column]:
        return {column.key: column for column in (*self.columns, *self.aids)}

    @cached_property
    def by_heading(self) -> dict[str, Column]:
        """A field's own name serves as a heading too. Where columns share a spelling, the first has it."""
        columns = reversed(self.by_key.values())
        return {name: column for column in columns for name in (*column.folded, fold(column.key))}

    def find(self, heading: object) -> tuple[Column | None, str]:
        """The column that a heading names, and the unit in its brackets."""
        if not isinstance(heading, str):
            return None, ""
        name, unit = split_heading(heading)
        return self.by_heading.get(name), unit


_LONGEST_HEADING = 100
_BRACKETS = re.compile(r"(.+?) ?(?:[(\[【]([^()]*)[)\]】]|(%))[ *:]*")
PER_PIECE = re.compile(
    r"(?:/|\b(?:per|pro|je)\b|每) ?(?:(?P<count>[0-9]{1,4}(?:[.,]000)?)(?![0-9.,])"
    r"|unit|p(?:ie)?c|ea\b|part|st[küu]|st\b|[件个台套])|\beach\b",
    re.IGNORECASE,
)
# Not as in "Due week", "Cost/hour" or "Lead time min".
_COUNTS_TIME = re.compile(r"in .+|.{2,}(?:s|en|age|ate)", re.IGNORECASE)
_BEFORE_UNIT = re.compile(r"[ _/,]+|(?=[€$£¥])|(?<=[a-z])(?=[A-Z])")
_TASK = (
    "Task|任务|task id|task no|operation|job|step|任务编号|任务号|任务代码|任务id|工序|工序编号|工序号|子任务|"
    "aufgabe|vorgang|arbeitsgang|arbeitsschritt"
)
_PART = (
    "Part|零件|part no|part number|item no|item code|item|component|part name|item name|product|"
    "teil|bauteil|artikel|artikelnummer|零件名称|物料|物料编码|物料名称|品名"
)
_LIKE_A_TASK = (
    "task name|任务名称|工序名称|vorgangsname|activity id|activity|activity name|work package|process|service|"
    f"tätigkeit|leistung|加工内容|{_PART}|name|名称|bezeichnung|benennung|material|pos|position|no|nr|序号"
)
_ENTERPRISE = "Enterprise|企业|enterprise id|supplier|vendor|lieferant|供应商|{}" + (
    "partner|company|plant|factory|site|企业编号|企业代码|企业id|工厂|厂商|公司|候选企业|anbieter|unternehmen|firma"
)
_ENTERPRISE_NAME = "enterprise name|企业名称|supplier name|vendor name|lieferantenname|供应商名称|"
_LIKE_AN_ENTERPRISE = (
    "bidder|subcontractor|contractor|manufacturer|shop|resource names|resources|resource|work center|assigned to|"
    "provider|maker|bieter|hersteller|kreditor|auftragnehmer|fertiger|dienstleister|ressourcennamen|ressource|"
    "arbeitsplatz|werk|外协厂|外协单位|厂家|加工单位|供方|承接方|报价单位|资源名称"
)
_BIDDER = Column(_ENTERPRISE.format(_ENTERPRISE_NAME), "enterprise", Kind.ENTERPRISE, _LIKE_AN_ENTERPRISE)
_ID = "|id|code|编号|代码|编码"
_SLOTS = Column("Slots|并行数|capacity|parallel tasks|产能|并行任务数|工位数|工位|槽位|kapazität", "slots", Kind.COUNT)
_UNCERTAINTY = (
    Column("Time uncertainty|时间不确定性|time overrun|时间不确定度|时间不确定系数", "time_uncertainty", Kind.FACTOR),
    Column("Cost uncertainty|成本不确定性|cost overrun|成本不确定度|成本不确定系数", "cost_uncertainty", Kind.FACTOR),
)
_DURATION = (
    "Duration|工期|lead time|processing time|time|时间|时长|工时|周期|加工时间|生产时间|dauer|lieferzeit|durchlaufzeit"
)
_COST = "Cost|成本|price|费用|价格|报价|加工成本|加工费用|生产成本|kosten|preis"
_TRAVEL_TIME = "|transport time|travel time|运输时间|transportzeit"
_FREIGHT = "|transport cost|运输成本|运输费用|运费|transportkosten|fracht"
_LIKE_A_DURATION = (
    "lt|delivery|turnaround|tat|交期|交货期|货期|lieferfrist|bearbeitungszeit|fertigungszeit|wiederbeschaffungszeit|wbz"
)
_LIKE_A_COST = "net price|quote|quoted|quotation|bid|charge|fee|budget|nettopreis|angebot|netto|加工费"
_QUOTE = (
    Column(_DURATION, "duration", Kind.DURATION, _LIKE_A_DURATION + _TRAVEL_TIME),
    Column(_COST, "cost", Kind.COST, _LIKE_A_COST + _FREIGHT),
    *_UNCERTAINTY,
)
_TRANSPORT = (
    Column(_DURATION + _TRAVEL_TIME, "duration", Kind.DURATION),
    Column(_COST + _FREIGHT, "cost", Kind.COST),
    *_UNCERTAINTY,
    Column("Closed|关闭|已关闭|是否关闭|中断|gesperrt", "closed", Kind.FLAG),
    Column("Closed since|关闭时间|关闭起始", "closed_since", Kind.EARLIEST),
)
_LATE_PENALTY = Column(
    "Late penalty|逾期罚金|lateness penalty|延期罚金|逾期罚款|逾期违约金|vertragsstrafe", "late_penalty", Kind.RATE
)
_INTERRUPTIBLE = Column(
    "Interruptible|可中断|may pause|允许中断|是否可中断|unterbrechbar", "interruptible", Kind.CHOICE
)
_PREDECESSOR = Column(
    "Predecessor|紧前任务|after|from task|前置任务|紧前工序|前置工序|vorgänger", "predecessor", Kind.TASK
)
_START = Column("Start|开始|from|start time|start date|开始时间|开始日期|von|beginn", "start", Kind.EARLIEST)
_END = "End|结束|to|until|end time|end date|结束时间|结束日期|bis|ende"

NUMBER = Column("Number|序号|no|nr|lfd nr|pos|position|line|op no|nummer|avo|wbs|标识号" + _ID, "number", Kind.TEXT)
_UNITS = (
    Column("Time unit|时间单位|duration unit|lead time unit|zeiteinheit", "time_unit", Kind.TEXT),
    Column("Currency|货币|币种|curr|ccy|währung", "currency", Kind.TEXT),
)
_QUANTITY = Column("Quantity|数量|qty|order quantity|order qty|pcs|menge|anzahl|stückzahl", "quantity", Kind.QUANTITY)
_PRICING = (
    Column(
        "Unit price|单价|unit cost|price per unit|cost per unit|price each|piece price|einzelpreis|stückpreis",
        "unit_price",
        Kind.COST,
    ),
    _QUANTITY,
    Column("Price unit|价格单位|per|preiseinheit|pe", "price_unit", Kind.QUANTITY),
    Column(
        "Total|总价|total price|total cost|line total|extended price|ext price|amount|"
        "gesamtpreis|gesamtkosten|gesamt|summe|betrag|金额|总金额|合计",
        "total",
        Kind.COST,
    ),
    *_UNITS,
)
_OUTLINE = (
    NUMBER,
    Column("Outline level|大纲级别|gliederungsebene", "outline_level", Kind.TEXT),
    Column("Active|活动|aktiv", "active", Kind.TEXT),
)

SETTINGS = Table(
    "Settings|设置|setting|parameters|general|problem|参数|设定|配置|基本信息|einstellungen",
    (
        Column("Name|名称|title|project|项目|项目名称|projekt", "name", Kind.TEXT),
        Column("Time unit|时间单位|unit|单位|zeiteinheit", "time_unit", Kind.TEXT),
        Column("Currency|货币|币种|货币单位|währung", "currency", Kind.TEXT),
        Column("Time zone|时区|zeitzone", "time_zone", Kind.TEXT),
        Column(
            "Start time|开始时间|start|start date|开始日期|起始时间|起始日期|beginn|startdatum",
            "start_time",
            Kind.MOMENT,
        ),
        Column("Deadline|交货期|due|due date|截止时间|截止日期|交期|期限|termin|endtermin", "deadline", Kind.TIME),
        Column("Now|当前时间|现在", "now", Kind.EARLIEST),
        _LATE_PENALTY,
        _INTERRUPTIBLE,
        Column("Frozen for|冻结期|frozen zone|freeze period|冻结时长", "frozen_for", Kind.DURATION),
        Column("Sunk cost|沉没成本", "sunk_cost", Kind.COST),
        *(
            Column(
                f"Default route {column.title().lower()}|默认路线{column.title(Language.ZH)}",
                f"default_route.{column.key}",
                column.kind,
            )
            for column in _TRANSPORT
        ),
        Column("Date order|日期顺序", "date_order", Kind.TEXT),
        Column("Decimal mark|小数点|decimal separator", "decimal_mark", Kind.TEXT),
        Column("Exchange rates|汇率|rates|wechselkurse", "exchange_rates", Kind.TEXT),
        Column("Days per month|每月天数|tage pro monat", "days_per_month", Kind.TEXT),
    ),
)
ENTERPRISES = Table(
    "Enterprises|企业|enterprise|suppliers|partners|companies|plants|供应商|工厂|企业信息|lieferanten|unternehmen",
    (
        Column(_ENTERPRISE.format("") + _ID, "id", Kind.TEXT, f"name|名称|{_ENTERPRISE_NAME}{_LIKE_AN_ENTERPRISE}"),
        Column("Name|名称|" + _ENTERPRISE_NAME, "name", Kind.TEXT),
        _SLOTS,
        *_UNCERTAINTY,
        Column("Time zone|时区|zeitzone", "calendar.time_zone", Kind.ZONE),
        Column("Working days|工作日|work days|arbeitstage", "calendar.working_days", Kind.DAYS),
        Column(
            "Working hours|工作时间|shifts|班次|工作时段|arbeitszeit|schichten", "calendar.working_hours", Kind.SHIFTS
        ),
        Column("Holidays|节假日|假日|假期|feiertage", "calendar.holidays", Kind.DATES),
        Column("Extra working days|调休工作日|补班|补班日|额外工作日", "calendar.extra_working_days", Kind.DATES),
    ),
    required=("id",),
    most_rows=limits.MAX_ENTERPRISES,
    aids=(NUMBER,),
)
TASKS = Table(
    "Tasks|任务|task|operations|jobs|工序|任务信息|aufgaben|vorgänge|arbeitsgänge",
    (
        Column(_TASK + _ID, "id", Kind.TEXT, _LIKE_A_TASK),
        Column("Name|名称|task name|任务名称|工序名称|activity name|vorgangsname|bezeichnung", "name", Kind.TEXT),
        Column(
            "Predecessors|紧前任务|predecessor|after|depends on|dependencies|前置任务|紧前工序|前置工序|前序任务|前驱|"
            "predecessor details|vorgänger|vorgaenger",
            "predecessors",
            Kind.TASKS,
        ),
        Column(
            "Release|最早开始|release date|earliest start|最早开始时间|释放时间|frühester start",
            "release",
            Kind.EARLIEST,
        ),
        Column(
            "Due|交期|due date|deadline|latest end|交货期|截止时间|截止日期|最晚完成|fällig|endtermin|stichtag|"
            "need by|need date|required by|bedarfstermin|需求日期",
            "due",
            Kind.TIME,
        ),
        _LATE_PENALTY,
        _INTERRUPTIBLE,
        Column("Pinned start|指定开始|fixed start|指定开始时间|固定开始时间", "pinned_start", Kind.TIME),
        Column("Pinned enterprise|指定企业|pinned|pin|固定企业", "pinned_enterprise", Kind.ENTERPRISE),
        Column("Actual enterprise|实际企业", "actual.enterprise", Kind.ENTERPRISE),
        Column("Actual start|实际开始|实际开始时间", "actual.start", Kind.ANY_TIME),
        Column("Actual end|实际结束|actual finish|实际结束时间|实际完成", "actual.end", Kind.ANY_TIME),
        Column("Remaining work|剩余工作量|remaining duration|剩余工期|剩余工时", "actual.remaining", Kind.DURATION),
        Column("Remaining as of|剩余统计时间", "actual.as_of", Kind.ANY_TIME),
        Column("Actual inferred|推断|inferred", "actual.inferred", Kind.FLAG),
        Column("Committed enterprise|已确认企业", "committed.enterprise", Kind.ENTERPRISE),
        Column("Committed start|已确认开始", "committed.start", Kind.TIME),
        Column("Committed since|确认时间", "committed.since", Kind.EARLIEST),
    ),
    required=("id",),
    most_rows=limits.MAX_TASKS,
    aids=(_QUANTITY, *_OUTLINE),
)
OFFERS = Table(
    "Offers|报价|offer|quotes|bids|candidates|offer matrix|候选企业|报价单|报价矩阵|angebote",
    (Column(_TASK, "task", Kind.TASK, f"{_ID}|{_LIKE_A_TASK}"), _BIDDER, *_QUOTE),
    required=("task", "enterprise", "duration", "cost"),
    most_rows=limits.MAX_OFFERS,
    aids=_PRICING,
)
TASKS_WITH_OFFERS = Table(
    OFFERS.spellings,
    (Column(_TASK + _ID, "task", Kind.TASK, _LIKE_A_TASK), *OFFERS.columns[1:], *TASKS.columns[1:]),
    OFFERS.required,
    OFFERS.most_rows,
    (*_PRICING, *_OUTLINE, Column(_PART, "part", Kind.TEXT)),
)
"""One table for both, with a row for each offer."""
ROUTES = Table(
    "Routes|运输路线|route|transport|route matrix|路线|运输|物流|运输矩阵|routen|transporte",
    (
        Column("Origin|起点|from|source|出发地|起点企业|发货企业|von", "origin", Kind.ENTERPRISE),
        Column("Destination|终点|to|目的地|终点企业|收货企业|nach", "destination", Kind.ENTERPRISE),
        *_TRANSPORT,
    ),
    required=("origin", "destination", "duration", "cost"),
    aids=_UNITS,
)
WINDOWS = Table(
    "Capacity windows|产能窗口|capacity window|windows|capacity|outages|产能|产能时段|停机|ausfälle",
    (
        _BIDDER,
        _START,
        Column(_END, "end", Kind.TIME),
        _SLOTS,
        Column("Reason|原因|grund", "reason", Kind.TEXT),
        Column("Window id|窗口编号" + _ID, "id", Kind.TEXT),
    ),
    required=("enterprise", "start", "slots"),
    most_rows=limits.MAX_WINDOWS,
)
BOOKINGS = Table(
    "Bookings|产能占用|booking|other work|占用|已占用产能",
    (
        _BIDDER,
        _START,
        Column(_END, "end", Kind.EARLIEST),
        _SLOTS,
        Column("Chain|订单|order|生产链", "chain", Kind.TEXT),
        Column(_TASK, "task", Kind.TEXT),
    ),
    required=("enterprise", "start", "end"),
    most_rows=limits.MAX_BOOKINGS,
)
LAGS = Table(
    "Lags|时间间隔|lag|time lags|间隔|时距",
    (Column(_TASK, "task", Kind.TASK), _PREDECESSOR, Column("Lag|间隔|wait|时间间隔|时距", "duration", Kind.DURATION)),
    required=("task", "predecessor", "duration"),
    most_rows=limits.MAX_ARCS,
)
SHIPMENTS = Table(
    "Recorded shipments|已发货|shipments|发货记录|在途货物",
    (
        Column(_TASK, "task", Kind.TASK),
        _PREDECESSOR,
        Column("Destination|目的地|to|终点|收货企业", "destination", Kind.ENTERPRISE),
        Column("Arrival|到达时间|arrival time|arrival date|到达|到货时间", "arrival", Kind.EARLIEST),
        Column("Cost|成本|paid|transport cost|费用|运费|已付运费", "cost", Kind.COST),
    ),
    required=("task", "predecessor", "destination", "arrival"),
    most_rows=limits.MAX_ARCS,
)
KNOWN_BY_NAME_ONLY = (BOOKINGS, LAGS, SHIPMENTS)
"""Their headings are too common to tell them from a user's own sheets."""
TABLES = (SETTINGS, ENTERPRISES, TASKS, OFFERS, ROUTES, WINDOWS, *KNOWN_BY_NAME_ONLY)


class Nested(NamedTuple):
    """A table whose rows belong to a task or an enterprise, which its first column names."""

    table: Table
    owners: Table
    field: str
    model: type
    named_by: str = ""
    """The field that names an item in a validation path."""


NESTED = (
    Nested(WINDOWS, ENTERPRISES, "capacity_windows", CapacityWindow, "id"),
    Nested(BOOKINGS, ENTERPRISES, "bookings", Booking),
    Nested(LAGS, TASKS, "lags", Lag, "predecessor"),
    Nested(SHIPMENTS, TASKS, "shipments", RecordedShipment, "predecessor"),
)

MATRICES = {
    (OFFERS, "duration"): Named(
        "Offer durations|工期|durations|duration|times|processing times|"
        "加工时间|工期矩阵|时间|lead times|lieferzeiten|dauer"
    ),
    (OFFERS, "cost"): Named("Offer costs|成本|costs|cost|prices|加工成本|成本矩阵|费用|价格|preise|kosten"),
    (ROUTES, "duration"): Named(
        "Route durations|运输时间|route times|transport times|transport time|transport durations"
    ),
    (ROUTES, "cost"): Named("Route costs|运输成本|transport costs|transport cost|运输费用|运费"),
}
"""Sheets that hold one figure of every offer or route."""
ROLES: tuple[Named, ...] = (*TABLES, *MATRICES.values())

SETTING = Named("Setting|设置项|settings|key|parameter|field|item|参数|设置|字段|einstellung")
VALUE = Named("Value|值|values|数值|取值|内容|wert")
NOTES = Named(
    "Notes|备注|note|comment|comments|remark|remarks|description|说明|注释|描述|bemerkung|bemerkungen|kommentar|notizen"
)
HELP = Named("Help|说明|notes|readme|instructions|帮助|使用说明|备注|hinweise")
IGNORE = Named("ignore|忽略")
_TOTALS = Named(
    "Total|合计|totals|grand total|sum|subtotal|总计|小计|summe|"
    "gesamt|gesamtsumme|zwischensumme|ergebnis|gesamtergebnis"
)

STATISTICS = Named(
    "min|minimum|max|maximum|average|avg|mean|median|best|lowest|cheapest|fastest|low bid|"
    "mittelwert|durchschnitt|günstigster|bestpreis|最低|最低价|最高价|最短|平均|平均价"
)
_LENGTHS = _ranks(f"{_DURATION}|{_LIKE_A_DURATION}")
_ALL_HEADINGS = SETTING.folded.union(VALUE.folded, *(table.by_heading for table in TABLES))


def split_heading(heading: str) -> tuple[str, str]:
    """The folded name, and the unit or remark after it. What the user has assigned comes first."""
    name, unit = _split_heading(heading[:_LONGEST_HEADING])
    return (fold(heading.column) or name, heading.unit or unit) if isinstance(heading, Assigned) else (name, unit)


@lru_cache(maxsize=4096)
def _split_heading(heading: str) -> tuple[str, str]:
    text = plain(heading)
    if match := _BRACKETS.fullmatch(text):
        return fold(match[1]), (match[2] or match[3] or "").strip()
    for gap in () if fold(text) in _ALL_HEADINGS else _BEFORE_UNIT.finditer(text, 1):
        unit = text[gap.end() :].replace("_", " ")
        is_rate = fold(text[: gap.start()]) in _ALL_HEADINGS and PER_PIECE.search(text, gap.start())
        is_length = _COUNTS_TIME.fullmatch(unit) or (not unit.isascii() and fold(text[: gap.start()]) in _LENGTHS)
        if is_rate or (is_length and duration_unit(unit)) or is_currency(unit):
            return fold(text[: gap.start()]), text[gap.start() :].strip() if is_rate else unit.removeprefix("in ")
    return fold(text), ""


def is_heading(text: str) -> bool:
    return split_heading(text)[0] in _ALL_HEADINGS


def is_user_note(heading: object) -> bool:
    """Whether a column or setting holds the user's own notes."""
    if isinstance(heading, Assigned) and heading.column:
        return fold(heading.column) in IGNORE.folded
    return isinstance(heading, str) and (heading.startswith("#") or split_heading(heading)[0] in NOTES.folded)


def is_total(label: object, *, alone: bool = False) -> bool:
    """Such as "Total" or, unless the word must stand `alone`, "Housing total" and "Summe netto"."""
    words = plain(label[:_LONGEST_HEADING]).split() if isinstance(label, str) and not label.startswith('"') else []
    return any(
        fold(word.partition("(")[0]) in _TOTALS.folded
        for word in ("".join(words), *([] if alone else words[:1] + words[-1:]))
    )

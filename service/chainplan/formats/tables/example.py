"""The synthetic problem that `chainplan init` writes, with the notes that explain its settings."""

from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from chainplan.formats.tables import Language
from chainplan.model.problem import (
    Booking,
    Calendar,
    CapacityWindow,
    DefaultRoute,
    Enterprise,
    Lag,
    Offer,
    Problem,
    Route,
    Task,
    WorkingHours,
)
from chainplan.model.timeline import UNIT_SECONDS, Timeline

_WEEK = ("mon", "tue", "wed", "thu", "fri")
_LOCALES = {Language.EN: ("Europe/Berlin", "EUR"), Language.ZH: ("Asia/Shanghai", "CNY")}
_CHINESE = {
    "Gearbox (synthetic example)": "齿轮箱（虚构示例）",
    "foundry": "铸造厂",
    "mill": "机加工厂",
    "workshop": "协作车间",
    "plant": "总装厂",
    "Iron foundry": "铸铁件供应商",
    "Milling shop": "数控加工中心",
    "General workshop": "通用加工车间",
    "Assembly plant": "装配与试验",
    "Cast the housing": "铸造箱体",
    "Machine the housing": "加工箱体",
    "Cut the gears": "加工齿轮",
    "Turn the shafts": "车削传动轴",
    "Assemble": "装配",
    "Test run": "试车",
    "Pack the spare shafts": "包装备用轴",
    "Maintenance": "设备检修",
    "Another customer": "其他客户",
}
# Each task's id, name and predecessors, then the hours and cost of each offer.
_TASKS = (
    ("T1", "Cast the housing", (), {"foundry": (40, 900)}),
    ("T2", "Machine the housing", ("T1",), {"mill": (24, 720), "workshop": (24, 540), "foundry": (48, 380)}),
    ("T3", "Cut the gears", (), {"mill": (48, 1300), "workshop": (56, 950)}),
    ("T4", "Turn the shafts", (), {"mill": (16, 420), "workshop": (20, 300), "plant": (24, 360)}),
    ("T5", "Assemble", ("T2", "T3", "T4"), {"plant": (12, 600), "workshop": (24, 430)}),
    ("T6", "Test run", ("T5",), {"plant": (4, 150)}),
    ("T7", "Pack the spare shafts", ("T4",), {"plant": (2, 30), "workshop": (3, 20)}),
)
_NOTES = {
    "name": (
        "Replace the example with your own order. Only the Offers table is required.",
        "请把示例换成您自己的订单。只有“报价”表是必需的。",
    ),
    "time_unit": (
        "minute, hour, day or week, for numbers whose cell and heading name no unit. Where an enterprise has working "
        "hours, durations count working time, and '3 days' in a cell means three of its working days.",
        "分钟、小时、天或周，用于单元格和表头都未注明单位的数字。企业设有工作时间时，工期只计工作时间，单元格中的“3天”指该企业的三个工作日。",
    ),
    "currency": ("Amounts in any other need an exchange rate below.", "其他币种的金额需在下方填写汇率。"),
    "time_zone": ("For all dates, and for enterprises that name no zone.", "用于各表中的日期，以及未填时区的企业。"),
    "start_time": ("When time 0 is. Dates and working days need it.", "时间起点。使用日期或工作日时必须填写。"),
    "deadline": (
        "A date, or a number of time units after the start. A date with no time of day means 00:00.",
        "日期，或起点之后的时间单位数。不带时刻的日期指当天 00:00。",
    ),
    "now": ("Work that has not started starts no earlier.", "尚未开始的任务不早于此时间开始。"),
    "late_penalty": (
        "Money per time unit past the deadline, which plans may then miss at that price. Tasks have their own.",
        "超过交货期后每个时间单位的罚金；填写后，计划可按此代价逾期。各任务的罚金在“任务”表中填写。",
    ),
    "interruptible": (
        "yes: work pauses over a closure too. no: it runs in one piece. Empty: it pauses only outside working hours. "
        "A task may say otherwise.",
        "是：遇停工也可暂停。否：必须一次连续完成。留空：仅在非工作时间暂停。各任务可另行指定。",
    ),
    "frozen_for": (
        "Once a plan is committed, tasks that start within this time from now stay as they are.",
        "计划确认后，从当前时间起这段时间内开始的任务保持不变。",
    ),
    "sunk_cost": ("Money already lost, added to every plan.", "已经损失的费用，计入每个计划。"),
    "default_route.duration": (
        "For pairs of enterprises that Routes does not list.",
        "用于“运输路线”中未列出的企业对。",
    ),
    "default_route.closed": ("yes forbids the pairs that are not listed.", "填“是”则禁止未列出的路线。"),
    "date_order": (
        "day first or month first; needed only for dates like 03/04/2027.",
        "日月年或月日年；仅用于 03/04/2027 这类日期。",
    ),
    "decimal_mark": ("comma or point; needed only for text like 1,234.", "逗号或点；仅用于 1,234 这类文本。"),
    "exchange_rates": (
        "What one of each other currency is worth, as in USD=0.92; CNY=0.13.",
        "每单位外币折合多少本币，如 USD=7.1; EUR=7.7。",
    ),
    "days_per_month": ("Needed only for durations in months.", "仅用于以月计的工期。"),
}


def example_notes(language: Language) -> dict[str, str]:
    return {key: texts[language is Language.ZH] for key, texts in _NOTES.items()}


def example_problem(language: Language, today: date) -> Problem:
    """It starts on the Monday after `today`, so that it can become a live chain as it is."""
    return _Example(language, today + timedelta(days=7 - today.weekday())).problem()


class _Example:
    def __init__(self, language: Language, monday: date) -> None:
        self._words = _CHINESE if language is Language.ZH else {}
        self._zone, self._currency = _LOCALES[language]
        self._monday = monday
        self._timeline = Timeline(self._moment(0, 8), UNIT_SECONDS["hour"])

    def problem(self) -> Problem:
        translate = self._translate
        rules: dict[str, dict[str, Any]] = {
            "T2": {"lags": (Lag("T1", 24),)},  # the casting cools
            "T5": {"lags": (Lag("T3", -4),)},  # assembly starts on the first gears
            "T6": {"interruptible": False},
            "T7": {"due": self._hours(4, 17), "late_penalty": 2},
        }
        tasks = (
            Task(
                task,
                translate(name),
                before,
                tuple(Offer(translate(bidder), *quote) for bidder, quote in offers.items()),
            )
            for task, name, before, offers in _TASKS
        )
        return Problem(
            name=translate("Gearbox (synthetic example)"),
            time_unit="hour",
            currency=self._currency,
            start_time=self._timeline.origin,
            deadline=self._hours(25, 17),
            enterprises=self._enterprises(),
            tasks=tuple(replace(task, **rules.get(task.id, {})) for task in tasks),
            routes=(
                Route(translate("foundry"), translate("mill"), 4, 40),
                Route(translate("foundry"), translate("plant"), 36, 110),
            ),
            default_route=DefaultRoute(12, 60),
            interruptible=True,
            frozen_for=48,
        )

    def _enterprises(self) -> tuple[Enterprise, ...]:
        translate = self._translate
        day_shift = (WorkingHours("08:00", "12:00"), WorkingHours("13:00", "17:00"))
        one_shift = Calendar(self._zone, _WEEK, day_shift)
        two_shifts = Calendar(self._zone, _WEEK, (WorkingHours("06:00", "22:00"),))
        with_holiday = Calendar(self._zone, _WEEK, day_shift, (str(self._monday + timedelta(days=11)),))
        maintenance = CapacityWindow(self._hours(7, 6), self._hours(8, 22), 0, reason=translate("Maintenance"))
        booked = Booking(self._hours(14, 8), self._hours(15, 17), chain=translate("Another customer"))
        return (
            Enterprise(translate("foundry"), translate("Iron foundry"), 1, time_uncertainty=0.1, calendar=two_shifts),
            Enterprise(translate("mill"), translate("Milling shop"), 2, (maintenance,), calendar=two_shifts),
            Enterprise(translate("workshop"), translate("General workshop"), 1, (), 0.1, 0.05, with_holiday),
            Enterprise(translate("plant"), translate("Assembly plant"), 1, calendar=one_shift, bookings=(booked,)),
        )

    def _translate(self, english: str) -> str:
        return self._words.get(english, english)

    def _moment(self, day: int, hour: int) -> datetime:
        return datetime.combine(self._monday + timedelta(days=day), time(hour), ZoneInfo(self._zone)).astimezone(UTC)

    def _hours(self, day: int, hour: int) -> float:
        return self._timeline.to_number(self._moment(day, hour))

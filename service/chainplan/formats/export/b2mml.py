"""The chosen plan as an ISA-95 OperationsSchedule, in B2MML version 0700.

The schema fixes the order of elements, so the order of the calls below matters.
The Business To Manufacturing Markup Language (B2MML) is used courtesy of MESA International.
"""

import re
from collections import defaultdict
from datetime import UTC
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from chainplan.formats.export.dated_plan import DatedPlan, Job, State, rounded
from chainplan.formats.spelling.numbers import number_text
from chainplan.model.analysis import Shipment
from chainplan.model.timeline import EPSILON, UNIT_SECONDS

NAMESPACE = "http://www.mesa.org/xml/B2MML"

_STATES = {
    State.PLANNED: "Forecast",
    State.COMMITTED: "Released",
    State.RUNNING: "Running",
    State.FINISHED: "Completed",
}
_BARRED_FROM_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def operations_schedule(dated: DatedPlan) -> bytes:
    """One request for each enterprise with work, and one for the shipments."""
    root = _Schedule(dated).element()
    indent(root)
    document: bytes = tostring(root, encoding="utf-8", xml_declaration=True)
    return document + b"\n"


class _Schedule:
    def __init__(self, dated: DatedPlan) -> None:
        self._dated = dated
        self._definition = dated.problem.name or dated.plan.id

    def element(self) -> Element:
        dated = self._dated
        root = Element("OperationsSchedule", xmlns=NAMESPACE)
        _identify(root, dated.plan.id, dated.problem.name)
        self._period(root, ("StartTime", "EndTime"), dated.jobs[0].start, dated.plan.makespan)
        _add(root, "OperationsType", "Mixed" if dated.analysis.shipments else "Production")
        jobs: dict[str, list[Job]] = defaultdict(list)
        for job in dated.jobs:
            jobs[job.enterprise.id].append(job)
        for own_jobs in jobs.values():
            self._production(SubElement(root, "OperationsRequest"), own_jobs)
        if dated.analysis.shipments:
            self._transport(SubElement(root, "OperationsRequest"), dated.analysis.shipments)
        return root

    def _production(self, request: Element, jobs: list[Job]) -> None:
        enterprise = jobs[0].enterprise
        _identify(request, f"{self._dated.plan.id}/work/{enterprise.id}", enterprise.name)
        self._period(request, ("StartTime", "EndTime"), jobs[0].start, max(job.end for job in jobs))
        _scope(request, enterprise.id)
        _add(request, "OperationsType", "Production")
        for job in jobs:
            self._task(SubElement(request, "SegmentRequirement"), job)

    def _task(self, segment: Element, job: Job) -> None:
        _identify(segment, job.task.id, job.task.name)
        self._period(segment, ("EarliestStartTime", "LatestEndTime"), job.start, job.end)
        _scope(segment, job.enterprise.id)
        self._operation(segment, "Production", job.task.id, job.work)
        _add(segment, "SegmentState", _STATES[job.state])
        self._cost(segment, job.cost)
        if job.task.predecessors:
            _parameter(segment, "Predecessors", *job.task.predecessors)
        for lag in job.task.lags:
            _parameter(segment, f"Lag/{lag.predecessor}", self._duration(lag.duration), data_type="duration")
        stated = job.task.interruptible
        if (interruptible := self._dated.problem.interruptible if stated is None else stated) is not None:
            _parameter(segment, "Interruptible", str(interruptible).lower(), data_type="boolean")
        if job.pin is not None:
            _parameter(segment, "Pin", job.pin)
        equipment = SubElement(segment, "EquipmentRequirement")
        _add(equipment, "ID", job.enterprise.id)
        _add(equipment, "EquipmentID", job.enterprise.id)

    def _transport(self, request: Element, shipments: tuple[Shipment, ...]) -> None:
        _identify(request, f"{self._dated.plan.id}/shipments", "Shipments")
        first, last = min(item.departure for item in shipments), max(item.arrival for item in shipments)
        self._period(request, ("StartTime", "EndTime"), first, last)
        _add(request, "OperationsType", "Inventory")
        for shipment in sorted(shipments, key=lambda item: item.departure):
            self._shipment(SubElement(request, "SegmentRequirement"), shipment)

    def _shipment(self, segment: Element, shipment: Shipment) -> None:
        _add(segment, "ID", f"{shipment.from_task} -> {shipment.to_task}")
        self._period(segment, ("EarliestStartTime", "LatestEndTime"), shipment.departure, shipment.arrival)
        self._operation(segment, "Inventory", "Transport", shipment.arrival - shipment.departure)
        self._cost(segment, shipment.cost)
        _parameter(segment, "FromTask", shipment.from_task)
        _parameter(segment, "ToTask", shipment.to_task)
        _parameter(segment, "Origin", shipment.origin)
        _parameter(segment, "Destination", shipment.destination)

    def _operation(self, segment: Element, kind: str, name: str, duration: float) -> None:
        _add(segment, "OperationsType", kind)
        _add(segment, "ProcessSegmentID", name)
        _add(segment, "Duration", self._duration(duration))
        _add(segment, "OperationsDefinitionID", self._definition)
        _add(segment, "OperationsSegmentID", name)

    def _duration(self, length: float) -> str:
        minutes, seconds = divmod(round(abs(length) * UNIT_SECONDS[self._dated.problem.time_unit]), 60)
        return f"{'-' * (length < -EPSILON)}PT{minutes // 60}H{minutes % 60}M{seconds}S"

    def _period(self, parent: Element, tags: tuple[str, str], *times: float) -> None:
        for tag, time in zip(tags, times, strict=True):
            _add(parent, tag, self._dated.moment(time, UTC).isoformat().replace("+00:00", "Z"))

    def _cost(self, segment: Element, cost: float) -> None:
        currency = self._dated.problem.currency
        _parameter(segment, "Cost", number_text(rounded(cost)), data_type="double", unit=currency)


def _add(parent: Element, tag: str, text: str) -> None:
    SubElement(parent, tag).text = _BARRED_FROM_XML.sub("\ufffd", text)


def _identify(parent: Element, identifier: str, description: str) -> None:
    _add(parent, "ID", identifier)
    if description:
        _add(parent, "Description", description)


def _scope(parent: Element, enterprise: str) -> None:
    scope = SubElement(parent, "HierarchyScope")
    _add(scope, "EquipmentID", enterprise)
    _add(scope, "EquipmentLevel", "Enterprise")


def _parameter(segment: Element, name: str, *texts: str, data_type: str = "string", unit: str = "") -> None:
    parameter = SubElement(segment, "SegmentParameter")
    _add(parameter, "ID", name)
    for text in texts:
        value = SubElement(parameter, "Value")
        _add(value, "ValueString", text)
        _add(value, "DataType", data_type)
        if unit:
            _add(value, "UnitOfMeasure", unit)

"""Updating one page of the target layer to the corrected text, keeping what people have edited."""

from dataclasses import dataclass, field

from hagaha.exchange.escriptorium.api import Api, Layer, Part, Row
from hagaha.exchange.escriptorium.content import escaped
from hagaha.exchange.escriptorium.record import Record
from hagaha.io.download import StatusError


@dataclass(slots=True)
class Plan:
    """The pks of a page's lines, by what is to happen to them."""

    new: list[int] = field(default_factory=list)
    changed: list[int] = field(default_factory=list)
    same: list[int] = field(default_factory=list)
    kept: list[int] = field(default_factory=list)


def push_page(api: Api, part: Part, layer: Layer, wanted: dict[int, str], dry_run: bool) -> Plan:
    """`wanted` is the content for each line. Returns what was done."""
    record = Record(api.url, layer, part)
    plans: list[Plan] = []

    def attempt() -> None:
        rows = api.rows(part, layer)
        plans.append(plan := plan_of(wanted, rows, record))
        if dry_run:
            return
        record.settle(rows)
        if plan.new or plan.changed:
            record.announce({line: wanted[line] for line in plan.new + plan.changed})
        if plan.changed:
            changes = [(rows[line], escaped(wanted[line])) for line in plan.changed]
            record.confirm(api.update(part, changes))
        if plan.new:
            record.confirm(api.create(part, layer, {n: escaped(wanted[n]) for n in plan.new}))

    try:
        api.retrying(attempt)
    except StatusError as error:
        if error.status != 400:
            raise
        # A row that was made since we looked, by a person or by our own slow request, fails them all.
        api.retrying(attempt)
    first, last = plans[0], plans[-1]
    new, changed = (
        [n for n in lines if n not in last.kept] for lines in (first.new, first.changed)
    )
    return Plan(new, changed, [n for n in first.same if n not in last.kept], last.kept)


def plan_of(wanted: dict[int, str], rows: dict[int, Row], record: Record) -> Plan:
    plan = Plan()
    for line, content in wanted.items():
        if (row := rows.get(line)) is None:
            plan.new += [line] if content else []
        elif (row.content or "") == content:
            plan.same.append(line)
        elif not record.is_ours(row):
            plan.kept.append(line)
        elif record.was_sent(row, content):
            plan.same.append(line)
        else:
            plan.changed.append(line)
    return plan

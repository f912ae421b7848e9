"""Describe what is new in a collection, and report what has changed."""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from premisagent.actions import session
from premisagent.actions.plan import Control, Plan
from premisagent.actions.tally import Tally
from premisagent.examine.workforce import Workforce
from premisagent.model.lifecycle import Approval
from premisagent.model.settings import OnChange, Options
from premisagent.model.states import Summary
from premisagent.store.collection import Collection
from premisagent.store.locating import PathLike, is_bare, locate


def scan_plan(options: Options) -> Plan:
    accepts = options.on_change is OnChange.ACCEPT
    plan = Plan(on_change=Approval("accepted by the setting on-change") if accepts else None)
    if options.profile is None:
        return plan
    from premisagent.profiles.profile import load_profile

    return replace(plan, profile=load_profile(options.profile))


def scan_with(
    collection: Collection,
    scopes: Sequence[bytes],
    pool: Workforce,
    plan: Plan,
    control: Control,
    log_as: str | None,
) -> Summary:
    profile = plan.profile
    if profile is None or not profile.relates_files:
        return session.perform(collection, scopes, pool, plan, control, log_as)
    from premisagent.actions.annotate import relate_newcomers

    relate = partial(relate_newcomers, profile=profile)
    return session.perform(collection, scopes, pool, plan, control, log_as, relate)


def scan(
    path: PathLike,
    options: Options,
    control: Control,
    *,
    dry_run: bool = False,
    reidentify: bool = False,
) -> Summary:
    plan = replace(scan_plan(options), dry_run=dry_run, reidentify=reidentify)
    collection, scope = locate(path, options)
    collection = collection.implemented_by(*plan.implementer)
    session.require_known(collection, scope)
    if not collection.has_state and is_bare(collection.root):
        # A state made in a bare mount point would pass for the collection's own.
        tally = Tally()
        root = os.fsdecode(collection.root)
        tally.warnings[f"{root} is empty; if it should hold files, its storage is offline"] = None
        return tally.summary(collection.root)
    with session.workforce_for(options) as pool, session.exclusively(collection, "scan", dry_run):
        summary = scan_with(collection, [scope], pool, plan, control, "scan")
        return _with_disputes(summary, collection) if options.format_plan else summary


def _with_disputes(summary: Summary, collection: Collection) -> Summary:
    """Say where the plan is in two minds about a format that was just identified."""
    plan = collection.format_plan
    disputes = tuple(
        f"the format plan's rows for {each.puid} disagree: {advice.risk}; {advice.action}".rstrip(
            "; "
        )
        for each in summary.formats
        if (advice := plan.get(each.puid)) and advice.is_disputed
    )
    return replace(summary, warnings=summary.warnings + disputes)

"""Read recorded files again, and compare them with every recorded digest."""

from dataclasses import replace

from premisagent.actions import session
from premisagent.actions.plan import Budget, Control, Plan
from premisagent.model.settings import Options
from premisagent.model.states import State, Summary
from premisagent.store.locating import PathLike


def verify(path: PathLike, options: Options, control: Control, *, dry_run: bool = False) -> Summary:
    collection, scopes = session.recorded([path], options)
    budget = Budget(
        older_than=options.older_than, max_time=options.max_time, max_bytes=options.max_bytes
    )
    plan = Plan(describes=False, checks=True, settles_trust=True, budget=budget, dry_run=dry_run)
    if options.trust:
        from premisagent.actions.sign import trusting

        plan = replace(plan, seal=trusting(options.trust), requires_records=True)
    with (
        session.workforce_for(options, options.rate) as pool,
        session.exclusively(collection, "verify", dry_run),
    ):
        return session.perform(collection, scopes, pool, plan, control, "verify", amend=_in_earnest)


def _in_earnest(summary: Summary) -> Summary:
    known = sum(count for state, count in summary.counts.items() if state is not State.SKIPPED)
    if not (known or summary.not_due or summary.errors):
        return replace(summary, errors=("nothing was checked, as no file there has a record",))
    return summary

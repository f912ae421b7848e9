"""Say which formats this host can judge, and what to install for the others."""

import shutil
from collections.abc import Iterator

from premisagent.commands.doctor import Check, Health
from premisagent.examine.inspect.clamd import Clamd
from premisagent.examine.inspect.no_verdict import RetryError
from premisagent.examine.inspect.programs.run import version_of
from premisagent.examine.inspect.validators import BUILT_IN, PROGRAMS, validators_for
from premisagent.model.inspection import Family, Tools


def check_validators() -> Iterator[Check]:
    agents = {family: validators_for(family, (), ())[0].agent for family in BUILT_IN}
    if absent := sorted({agent.name for agent in agents.values() if not agent.version}):
        yield Check("validators", Health.PROBLEM, f"{', '.join(absent)} is lacking", "reinstall")
    yield Check("validators", Health.OK, f"built in for {', '.join(BUILT_IN)}")
    unjudged = {family for family in Family if not validators_for(family, (), ())}
    for program in PROGRAMS:
        formats = ", ".join(program.FAMILIES)
        if path := shutil.which(program.COMMAND):
            if version := version_of((path, *program.VERSION_ARGUMENTS)):
                yield Check(program.NAME, Health.OK, f"{version} judges {formats}")
            else:
                yield Check(program.NAME, Health.WARNING, f"{path} does not run", "reinstall it")
        elif lacking := ", ".join(each for each in program.FAMILIES if each in unjudged):
            found = f"not installed, so nothing judges {lacking}"
            yield Check(program.NAME, Health.WARNING, found, program.INSTALL)
        else:
            found = f"not installed; for a second opinion on {formats}, {program.INSTALL}"
            yield Check(program.NAME, Health.OK, found)


def check_configured_tools(tools: Tools) -> Iterator[Check]:
    for each in tools.inspectors:
        if shutil.which(each.command[0]):
            yield Check(each.name, Health.OK, f"it judges {', '.join(sorted(each.puids))}")
        else:
            cure = "install it, or correct the command of its [[inspector]]"
            yield Check(each.name, Health.PROBLEM, f"there is no program {each.command[0]}", cure)
    if tools.clamd:
        yield _check_clamd(Clamd(tools.clamd, tools.time_limit))


def _check_clamd(clamd: Clamd) -> Check:
    try:
        agent, alerts = clamd.agent(), clamd.alerts_at_limits()
    except RetryError as error:
        return Check("clamd", Health.PROBLEM, str(error), "start it, or name its LocalSocket")
    found = f"{agent.version}, {agent.note}"
    if alerts:
        return Check("clamd", Health.OK, found)
    found += "; it does not say when its limits keep it from scanning"
    return Check("clamd", Health.WARNING, found, "set AlertExceedsMax yes in clamd.conf")

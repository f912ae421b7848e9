"""The words for each reason why all is not known to be well, and the command that cures it."""

import shlex
from dataclasses import dataclass

from premisagent.model import paths
from premisagent.model.bucket_paths import is_bucket
from premisagent.model.inspection import INFECTED, Fault
from premisagent.model.quantities import counted, duration_in_words
from premisagent.model.text import storable
from premisagent.store.catalog.run_history import NOT_COVERED


@dataclass(frozen=True)
class Doubt:
    title: str
    """The same for as long as the doubt is, so an alert goes out once."""
    clause: str
    """For the report's first sentence."""
    advice: str
    cure: str
    """The command to run on `path`."""
    path: bytes
    message: str
    """All of it in one line, for a terminal or an alert."""
    exit_code: int = 3
    ends_with_run: bool = False
    """A run that is under way may well end it."""
    is_news: bool = True
    """False for what is true of any empty folder, and so no fault of a run and not alerted."""
    cure_flags: tuple[str, ...] = ()

    def is_about(self, error: str) -> bool:
        """Tell whether a run's error says the same, even if of a narrower path."""
        return storable(error).partition("; run `")[0] in storable(self.message)


class Doubts:
    def __init__(self, root: bytes, scope: bytes) -> None:
        self._root, self._scope = root, scope

    def offline(self, path: bytes, message: str) -> Doubt:
        where = paths.as_text(path) or "the whole collection"
        advice = f"Nothing could be checked in {where}. Mount the storage, then check again:"
        return Doubt("Storage offline", "storage was offline", advice, "verify", path, message)

    def out_of_reach(self, message: str) -> Doubt:
        clause, advice = "the bucket did not answer", "Mend the way to the bucket, then check:"
        return Doubt("Storage offline", clause, advice, "verify", self._scope, message)

    def invalid(self, path: bytes, why: str) -> Doubt:
        message = (
            f"invalid package: {why}; mend it and {self._run('import', path)}, or "
            f"{self._run('accept', path, '--force', '--reason', 'WHY')}"
        )
        advice = f"{paths.as_text(path) or 'The collection'}: {why}. Mend it, then check again:"
        return Doubt("Invalid package", "a package was invalid", advice, "import", path, message, 1)

    def infected(self, fault: Fault) -> Doubt:
        path, flags = paths.as_bytes(fault.path), ("--reason", "WHY")
        message = (
            f"{INFECTED}{fault.path}: {fault.detail}; remove it and "
            f"{self._run('forget', path, *flags)}, "
            f"or to keep it {self._run('accept', path, *flags)}"
        )
        advice = f"{fault.path} has {fault.detail}. Remove it and forget it, or keep it:"
        return Doubt(
            "Infected", "a virus was found", advice, "accept", path, message, 1, cure_flags=flags
        )

    def no_records(self) -> Doubt:
        message = f"no file there has a record; {self._run('scan')}"
        clause, advice = "no file here has a record", "Describe the files:"
        return Doubt("No records", clause, advice, "scan", self._scope, message, is_news=False)

    def all_excluded(self) -> Doubt:
        clause = "patterns exclude every recorded file here"
        advice = "Change the patterns, then check:"
        message = f"{clause}; change --exclude or .premisignore, and {self._run('scan')}"
        return Doubt(
            "All excluded", clause, advice, "scan", self._scope, message, ends_with_run=True
        )

    def not_scanned(self, unrecorded: int) -> Doubt:
        found = f" ({_files_have(unrecorded)} no record)" if unrecorded else ""
        return Doubt(
            "Not fully scanned",
            f"no run has been through all the files{found}",
            "There may be files that have no record. Look for them:",
            "scan",
            self._scope,
            f"{NOT_COVERED}{found}; {self._run('scan')}",
            ends_with_run=True,
        )

    def failed_run(self, command: str, path: bytes, why: str) -> Doubt:
        message = f"a {command} has not finished: {why}; {self._run(command, path)}"
        advice = f"It failed: {why}. Run it again:"
        return Doubt(
            f"Unfinished {command}", f"a {command} has not finished", advice, command, path, message
        )

    def checked_elsewhere(self) -> Doubt:
        clause = "the files are copied or restored ones, and the checks were made on other storage"
        return self._doubt("Never checked", clause, "Check these files:", "verify")

    def older_catalog(self, problems: int) -> Doubt:
        clause = (
            f"the catalog was restored from before a run that found {counted(problems, 'problem')}"
        )
        return self._doubt("Older catalog", clause, "Look at the files again:", "scan")

    def files_absent(self) -> Doubt:
        clause = "the files that were checked are not where they were"
        advice = "Mount their storage if it is away, then look for them:"
        return self._doubt("Files not found", clause, advice, "scan")

    def never_checked(self, files: int) -> Doubt:
        clause = f"{_files_have(files)} never been checked as now stored"
        return self._doubt("Never checked", clause, "Check the files:", "verify")

    def left_offline(self, files: int, unrecorded: int) -> Doubt:
        clause = f"{counted(files, 'offline file')} {'was' if files == 1 else 'were'} left unread"
        command, advice = "scan" if unrecorded else "verify", "Recall the files, then read them:"
        cure = "recall such files or drop --skip-offline"
        cure = "restore them from their archive class" if is_bucket(self._root) else cure
        message = f"{clause}; {cure}, and {self._run(command)}"
        return Doubt("Offline files", clause, advice, command, self._scope, message)

    def misplaced_records(self, why: str) -> Doubt:
        clause = "the records are inside OCFL, where nothing more can be recorded"
        advice = f"{why}. Then check:"
        return Doubt("Records inside OCFL", clause, advice, "verify", self._scope, why)

    def checked_in_future(self, files: int) -> Doubt:
        clause = f"{_files_have(files)} a last check that is dated in the future"
        return self._doubt("Wrong clock", clause, "Set the clock, then check:", "verify")

    def overdue(self, files: int, limit: float) -> Doubt:
        clause = f"{_files_have(files)} gone unchecked for over {duration_in_words(limit)}"
        message = f"overdue: {clause}; {self._run('verify')}"
        return Doubt("Overdue", clause, "Check the files:", "verify", self._scope, message)

    def _doubt(self, title: str, clause: str, advice: str, command: str) -> Doubt:
        message = f"{clause}; {self._run(command)}"
        return Doubt(title, clause, advice, command, self._scope, message, ends_with_run=True)

    def _run(self, command: str, path: bytes | None = None, *flags: str) -> str:
        where = paths.absolute(self._root, self._scope if path is None else path)
        return f"run `{shlex.join(['premisagent', command, paths.as_text(where), *flags])}`"


def _files_have(number: int) -> str:
    return f"{counted(number, 'file')} {'has' if number == 1 else 'have'}"

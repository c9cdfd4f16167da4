"""Solves on the workers that are kept as they end, so that a killed command goes on where it was."""

from concurrent.futures import Executor, Future
from pathlib import Path

from gridfront.hybrid.task.options import Task
from gridfront.hybrid.task.outcome import Outcome
from gridfront.report.results.document import stored_outcome, whole_document
from gridfront.report.studies.run_store import RunStore
from gridfront.studies.trial import solve_reference


class StoredSolves:
    """Each outcome is read back from its document, so a run that resumes has the very same figures."""

    def __init__(self, pool: Executor, folder: Path | None) -> None:
        self._pool = pool
        self._store = RunStore(folder)

    def submit(self, task: Task) -> Future[Outcome]:
        kept: Future[Outcome] = Future()

        def keep(job: Future[Outcome]) -> None:
            try:
                self._store.keep(task, None, job.result())
                kept.set_result(stored_outcome(task.case.name, whole_document(job.result())))
            except BaseException as error:  # Whoever waits for it gets the error.
                kept.set_exception(error)

        if isinstance(recalled := self._store.recall(task, None), Outcome):
            kept.set_result(recalled)
        else:
            self._pool.submit(solve_reference, task).add_done_callback(keep)
        return kept

    def solve(self, task: Task) -> Outcome:
        return self.submit(task).result()

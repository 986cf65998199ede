"""What the command checks and says about a run's files."""

from pathlib import Path

from qlangevin.cli.output import note, warn
from samplers.results.files import check_output
from samplers.results.run import Run
from samplers.running.output import check_result_path, checkpoint_path


def check_files(out: Path | None, plot: Path | None, resume: bool, overwrite: bool) -> Path | None:
    """Refuse, before anything runs, what could not be written after. Returns the plot to draw."""
    resuming = False
    if out:
        path = check_result_path(out, resume, overwrite)
        resuming = resume and (path.exists() or checkpoint_path(path).exists())
        if resume and not resuming:
            note(f"There is nothing to resume at {out}, so the run starts from the beginning.")
    if plot:
        from samplers.results.figure import PLOT_SUFFIXES

        # A run that was stopped at its very end has drawn its plot, and must still resume.
        if check_output(plot, PLOT_SUFFIXES, overwrite or resuming).exists() and not overwrite:
            note(f"{plot} exists and is left as it is; draw it again with --overwrite")
            return None
    return plot


def report_files(run: Run, out: Path | None, plot: Path | None, is_interrupted: bool) -> None:
    if plot:
        note(f"The plot is in {plot}.")
    if run.complete or not is_interrupted:
        if out:
            note(f"The draws are in {out}.")
        return
    kept = run.draws.shape[1]
    when = f"after {kept:,} of {run.schedule.draws:,} draws a chain" if kept else "in the warm-up"
    if out is None:
        warn(f"interrupted {when}; a run with --out FILE.nc can be resumed")
    else:
        saved = f", which are in {out}" if kept else ""
        warn(f"interrupted {when}{saved}; go on with the same command and --resume")

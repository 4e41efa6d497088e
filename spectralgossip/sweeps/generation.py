"""`generate`: the archives that a recipe describes."""

from pathlib import Path

from ..inputs.paths import PathLike, check_path
from .clusters import Workforce
from .production import Production
from .recipes import read_recipe


def generate(
    recipe: PathLike,
    *,
    overwrite: bool = False,
    workers: int | None = None,
    cluster: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> list[Path]:
    """Make the outputs that a TOML recipe describes, and return their paths.

    Large fields are written part by part, so that memory follows one part. After an interruption
    the same call goes on from the finished parts. An output that is up to date is kept, and any
    other file in the way is refused.

    Args:
        recipe: The path of the recipe. Paths inside it are relative to its folder.
        overwrite: Make every output anew, and replace the files that exist.
        workers: Threads. None is every core that the process may use, or one on a cluster.
        cluster: Compute fields on a local Dask cluster of this many processes.
        scheduler: Compute fields on the running Dask cluster that has this address.
        progress: Show a progress bar on standard error.

    >>> import spectralgossip as sg
    >>> _ = Path("sweep.toml").write_text('''
    ... title = "A small sweep"
    ... lattice = "lazy-line"
    ... n = "10:50:10"
    ... study = ["fields", "rates"]
    ... output = "{study}.nc"
    ... ''')
    >>> [path.name for path in sg.generate("sweep.toml")]
    ['fields.nc', 'rates.nc']
    >>> sg.load("rates.nc").attrs["title"]
    'A small sweep'
    """
    workforce = Workforce(workers, cluster, scheduler)
    jobs = read_recipe(recipe, workforce.threads)
    command = f"spectralgossip.generate({check_path(recipe).name!r})"
    production = Production(
        workforce, overwrite, is_recipe=True, progress=progress, command=command
    )
    for _ in production.run(jobs):
        pass
    return [job.path for job in jobs]

"""Checking archives against their digests, and against a fresh computation."""

from collections.abc import Iterator, Sequence

from spectralgossip._base.arguments import check_count, check_workers
from spectralgossip._base.parameter_text import fill_docstring
from spectralgossip._base.paths import PathLike
from spectralgossip.archive.checking import PATIENCE, ArchiveStatus, check_archives

_LONGEST_TIMEOUT = 10**6


@fill_docstring
def check(
    path: PathLike, *, recompute: bool = False, timeout: int = PATIENCE, workers: int | None = None
) -> ArchiveStatus:
    """Compare every value and coordinate of an archive with its digest.

    It is read a block at a time, in another process, since damage can crash or hang a reader.

    Args:
        path: A NetCDF file or a Zarr store.
        recompute: Also compute the first, a middle and the last slice of each variable again, from
            the parameters that the archive records, and compare them.
        timeout: Call the archive damaged if one step of reading it twice takes more seconds.
        workers: $workers

    Returns:
        A report, which is true if the archive is whole. It has the ``file``, a ``message`` and a
        ``state``: ``"whole"``, ``"damaged"``, or ``"unchecked"`` if the archive is missing,
        unreadable, open for writing, not ours, of a newer format, or can't be recomputed.

    Raises:
        InputError: If an argument is invalid, or the process that reads does not start.

    Example:
        >>> import spectralgossip as sg
        >>> report = sg.check(sg.save(sg.rates("line", [2, 4]), "rates.nc"), recompute=True)
        >>> bool(report), report.state
        (True, 'whole')
    """
    (report,) = check_each([path], recompute=recompute, timeout=timeout, workers=workers)
    return report


def check_each(
    paths: Sequence[PathLike], *, recompute: bool, timeout: object, workers: object
) -> Iterator[ArchiveStatus]:
    """The report of `check` on each archive in turn. One process reads them all."""
    patience, threads = check_count(timeout, "timeout", 1, _LONGEST_TIMEOUT), check_workers(workers)
    for report in check_archives(paths, patience=patience):
        yield _with_recomputation(report, threads) if recompute and report else report


def _with_recomputation(whole: ArchiveStatus, workers: int) -> ArchiveStatus:
    from spectralgossip.sweeps.recomputation import recompute  # It loads xarray.

    fresh = recompute(whole.file, workers)
    return whole._replace(message=f"{whole.message}, and {fresh.message}") if fresh else fresh

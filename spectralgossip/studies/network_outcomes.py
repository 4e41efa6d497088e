"""What is said of a run that went wrong."""

from ..networks.iteration import Conditions, Run


def divergence_message(name: str, run: Run, conditions: Conditions) -> str:
    """That the algorithm diverged, and what would help."""
    remedy = "check its parameters, or use 'fitted'"
    if conditions.link_failure:
        remedy = "restart it more often" if conditions.restart else "set a restart period"
        remedy = f"with failing links, {remedy}"
    return (
        f"{name} diverged, to {run.error[-1]:.3g} times its first error by round "
        f"{len(run.error) - 1:,}: {remedy}."
    )


def shortfall_message(name: str, run: Run, tolerance: float) -> str:
    """That the tolerance was never met."""
    return (
        f"{name} never met the tolerance {tolerance:g}: its error is {run.error[-1]:.3g} after "
        f"{len(run.error) - 1:,} rounds. Set a larger n or tolerance, or use another algorithm."
    )

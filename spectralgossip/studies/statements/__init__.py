"""The statements that `verify` checks: what is measured, and how a verdict is reached."""

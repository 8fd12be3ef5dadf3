from tests.cli.helpers import run  # noqa: F401

"""Every command of `sca`, with the options that an analysis's command gains only when it is run."""

from functools import cache

from typer.main import get_command

from sca.cli.analysis_commands import whole_command
from sca.cli.app import app
from sca.workflow.analyses import ANALYSES


@cache
def whole_program():
    program = get_command(app)
    program.commands.update({listed.command: whole_command(listed) for listed in ANALYSES})
    return program

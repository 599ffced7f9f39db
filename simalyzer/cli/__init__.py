"""The command line, one file for each kind of job."""

from simalyzer.cli.app import main as main

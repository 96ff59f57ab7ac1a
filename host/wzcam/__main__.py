from wzcam.tools.cli import script

script()

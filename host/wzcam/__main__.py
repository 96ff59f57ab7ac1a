from wzcam.cli import script

script()

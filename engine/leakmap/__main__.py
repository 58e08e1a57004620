from leakmap.cli import command

command()

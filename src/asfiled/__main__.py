from asfiled.cli import script

raise SystemExit(script())

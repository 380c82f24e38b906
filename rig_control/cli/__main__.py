"""`python -m rig_control.cli`, which is how child processes start."""

from rig_control.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())

"""`python -m mesa_behavior` is the `mesa-behavior` command."""

from mesa_behavior.cli import main

if __name__ == "__main__":
    main()

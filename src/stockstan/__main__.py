"""`python -m stockstan`, for when the scripts folder is not on the PATH."""

from stockstan.cli import main

if __name__ == "__main__":
    main()

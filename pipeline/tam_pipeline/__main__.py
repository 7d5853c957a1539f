"""`python -m tam_pipeline` is `tam`."""

from tam_pipeline.cli import main

if __name__ == "__main__":
    main(prog_name="tam")

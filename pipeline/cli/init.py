"""headrace init"""

from pathlib import Path

from pipeline.examples.create import create_project


def main(folder: Path, example: str) -> None:
    create_project(folder, example)
    print(
        f"Created {folder}. Its files named *synthetic* hold made-up values.\n"
        f"Describe your plants in {folder / 'portfolio.yaml'}, put your own files in "
        f"{folder / 'inputs'}, then:\n"
        f"  headrace check {folder}\n"
        f"  headrace run {folder}"
    )

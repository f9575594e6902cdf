"""headrace demo"""

import shlex
from pathlib import Path

from pipeline.cli import query, run
from pipeline.examples.create import create_project, is_example

_RESULT = """
SELECT delivery_date, status, round(profit_eur)::BIGINT AS profit_eur,
       round(end_water_value_eur)::BIGINT AS end_water_value_eur
FROM daily_results ORDER BY delivery_date
"""


def main(folder: Path) -> None:
    if not is_example(folder, "hybrid"):
        create_project(folder, "hybrid")
    print(
        f"The hybrid example is in {folder}. 2015-04-01 is the case study of Knežević, Baus and "
        "Nikolovski;\nthe two weeks after it are synthetic."
    )
    run.main(folder)
    query.main(folder, _RESULT, csv=False)
    name = shlex.quote(str(folder))
    print(
        "Try next:\n"
        f"  headrace report {name}\n"
        f'  headrace query {name} "SELECT * FROM bids LIMIT 10"\n'
        f"  headrace ui {name}\n"
        "  headrace init my-portfolio"
    )

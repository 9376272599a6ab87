"""Reports, figures and proofs, as whole commands."""

import tempfile

from common import Row, print_table, process_time, seconds

TASKS = [
    ("A report on two sources", "report laplace gamma(3) -o {}/report.html", "10 s", 3),
    ("Figures 2 and 3, in every format", "reproduce fig2 fig3 -o {}", "15 s", 2),
    ("`derive sym2`", "derive sym2", "5 s", 3),
    ("`verify`", "verify", "30 s", 2),
    ("The whole reproduction on two cores", "reproduce -o {}", "600 s", 1),
]


def rows() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        return [
            Row(
                task,
                seconds(
                    process_time(
                        "-m",
                        "ica_asymptotics",
                        *(word.format(folder) for word in command.split()),
                        repeats=repeats,
                    )
                ),
                "",
                "",
                target,
            )
            for task, command, target, repeats in TASKS
        ]


if __name__ == "__main__":
    print_table(rows())

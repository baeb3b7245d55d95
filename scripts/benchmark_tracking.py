"""Score the planner on the standard suite's conditions that the reproduction leaves out."""

import trackenv
from trackenv.evaluation.markup import as_markdown
from trackenv.evaluation.tables import failures_table, results_table

found = trackenv.compare(["bpod", "bpod-paper"], scenario="linear", suite="standard")
print(as_markdown(results_table(found)), as_markdown(failures_table(found)), sep="\n")

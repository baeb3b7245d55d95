"""`report.html`: one page that needs no other file. Its pictures and tables are exported too."""

import base64
import functools
import itertools
import json
import string
from collections.abc import Iterator, Sequence
from html import escape
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from trackenv.bodies import name_of_body
from trackenv.evaluation.cases import Case
from trackenv.evaluation.contenders import Contender
from trackenv.evaluation.episode import VERDICTS
from trackenv.evaluation.results import Results
from trackenv.evaluation.runs.folder import INPUTS, REPORT, read_journal
from trackenv.evaluation.statistics.samples import condition_of
from trackenv.evaluation.trial import Result
from trackenv.files import write_text
from trackenv.reporting import comparison_plots as plots
from trackenv.reporting.commands import replay_command
from trackenv.reporting.exports import Exports, Picture
from trackenv.reporting.figures import draw_people
from trackenv.reporting.latex import as_latex
from trackenv.reporting.markup import Table, as_html, printable
from trackenv.reporting.tables import (
    METRICS,
    condition_name,
    success_table,
    summary_tables,
    tests_tables,
)
from trackenv.simulation.motion.steered import Steering

_MANY_AGENTS = 6  # Beyond this, one failure of each is shown, and not two.
_TRAINING = """<h2>Training</h2>
<p>A curve is a policy's success in the evaluations of its own training, whose episodes are not this
comparison's. Thin lines are single runs. Level lines, and the marks under “Scored”, are from this
comparison. The probability of improvement is that of one run winning more than another.</p>"""


def write_report(
    folder: Path, comparison: Results, contenders: Sequence[Contender], cases: Sequence[Case]
) -> None:
    run = comparison.run
    exports = Exports(folder)
    failures = "".join(
        _failure(exports, folder, number, contender, cases[result["order"]], result)
        for number, (contender, result) in enumerate(
            _first_failures(folder, comparison, contenders)
        )
    )
    results, tests = summary_tables(comparison), tests_tables(comparison)
    for table in (success_table(comparison), *results, *tests):
        exports.add_table(table)
    page = string.Template(Path(__file__).with_suffix(".html").read_text(encoding="utf-8"))
    text = page.substitute(
        title=_text(" · ".join(run["agents"])),
        subtitle=_text(
            f"{run['episodes']} episodes for each agent, with trackenv "
            f"{run['versions']['trackenv']}, begun {run['started']}"
        ),
        results="".join(map(_section, results)),
        axis=_text(cases[0].swept[0] if cases[0].swept else "noise level"),
        training=_training_plots(exports, comparison),
        boxes="".join(
            _tier_plots(exports, comparison, tier, bool(cases[0].swept))
            for tier in dict.fromkeys(case.tier for case in cases)
        ),
        tests="".join(map(_section, tests)) or "<p>A test needs two agents.</p>",
        failures=f"<div class=failures>{failures}</div>" if failures else "<p>There were none.</p>",
        settings=escape(json.dumps(run, indent=1)),
    )
    write_text(folder / REPORT, text)


def _section(table: Table) -> str:
    return (
        f"<h3>{_text(table.title)}</h3><div class=scroll>{as_html(table)}</div>\n"
        f"<details><summary>LaTeX</summary><pre>{escape(as_latex(table))}</pre></details>\n"
    )


def _training_plots(exports: Exports, comparison: Results) -> str:
    pictures = []
    if comparison.run.get("curves"):
        draw = functools.partial(plots.plot_learning, comparison=comparison)
        pictures.append(Picture("learning", "Learning curves", draw))
    if comparison.improvements:
        draw = functools.partial(plots.plot_improvements, comparison=comparison)
        pictures.append(Picture("improvement", "Probability of improvement", draw))
    return _TRAINING + _gallery(exports, pictures) if pictures else ""


def _tier_plots(exports: Exports, comparison: Results, tier: str, is_swept: bool) -> str:
    shared: dict[str, Any] = {"comparison": comparison, "tier": tier}
    pictures = [
        Picture(
            f"{metric} {tier}",
            METRICS[metric].title,
            functools.partial(plots.plot_metric, metric=metric, **shared),
        )
        for metric in plots.PLOTTED
    ]
    if is_swept:
        draw = functools.partial(plots.plot_sweep, **shared)
        pictures.insert(0, Picture(f"sweep {tier}", "Success against the setting", draw))
    return f"<h3>{_text(tier)}</h3>" * bool(tier) + _gallery(exports, pictures)


def _first_failures(
    folder: Path, comparison: Results, contenders: Sequence[Contender]
) -> Iterator[tuple[Contender, Result]]:
    agents, wanted = comparison.run["agents"], {}
    for agent in agents:
        own = (r for r in comparison.episodes if r["agent"] == agent and not r["success"])
        for result in itertools.islice(own, 1 if len(agents) > _MANY_AGENTS else 2):
            key = _key(result)
            wanted[key] = next(each for each in contenders if (each.label, each.run) == key[:2])
    found = {_key(result): result for result in read_journal(folder) if _key(result) in wanted}
    return ((contender, found[key]) for key, contender in wanted.items())


def _key(result: Result) -> tuple[Any, ...]:
    return result["agent"], result.get("run", ""), condition_of(result), result["episode"]


def _plot_failure(figure: Figure, case: Case, result: Result) -> None:
    env = case.source.env()
    env.reset(seed=case.seed, options={"robot": case.robot})
    figure.set_layout_engine("none")  # which would draw it twice
    figure.set_figheight(figure.get_figwidth())
    axes = figure.add_axes((0.16, 0.22, 0.8, 0.75))
    plots.plot_ending(axes, env.scenario, env.map, result["ending"])
    draw_people(axes, result.get("bystanders", ()), env.scenario.crowd.radius)
    figure.legend(
        loc="lower center", ncols=4, columnspacing=0.8, handlelength=1.5, handletextpad=0.4
    )


def _failure(
    exports: Exports, folder: Path, number: int, contender: Contender, case: Case, result: Result
) -> str:
    picture = ""
    if result.get("ending"):
        draw = functools.partial(_plot_failure, case=case, result=result)
        picture = _image(
            exports, Picture(f"failure {number + 1}", "The episode's last steps", draw)
        )
    condition = condition_name(condition_of(result))
    caption = (
        f"{VERDICTS[result['failure']]} after {result['steps']} steps of episode "
        f"{result['episode']} ({condition}). {result['message']}"
    )
    is_steered = isinstance(case.setup.motion, Steering)
    if is_steered or not name_of_body(case.task.scenario.robot.body):
        what = "motion" if is_steered else "body"
        replay = f" No command can name its {what}; its seed is {case.seed}."
    else:
        command = replay_command(contender, case, folder / INPUTS)
        replay = f"<pre class=replay>{escape(command)}</pre>"
        if contender.name is None:
            caption += " To replay it, put its factory in a module, and name that below."
    return (
        f"<figure>{picture}<figcaption><b>{_text(contender.key)}</b> {_text(caption)}"
        f"{replay}</figcaption></figure>\n"
    )


def _gallery(exports: Exports, pictures: Sequence[Picture]) -> str:
    return f"<div class=gallery>{''.join(_image(exports, each) for each in pictures)}</div>"


def _image(exports: Exports, picture: Picture) -> str:
    data = base64.b64encode(exports.add_picture(picture)).decode()
    return f'<img alt="{picture.description}" src="data:image/png;base64,{data}">'


def _text(text: str) -> str:
    return escape(printable(text))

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

from trackenv.evaluation.cases import Case
from trackenv.evaluation.contenders import Contender
from trackenv.evaluation.episode import VERDICTS
from trackenv.evaluation.results import Results
from trackenv.evaluation.runs.folder import INPUTS, REPORT, read_journal
from trackenv.evaluation.statistics.samples import condition_of, measured
from trackenv.evaluation.trial import Result
from trackenv.files import write_text
from trackenv.reporting import comparison_plots as plots
from trackenv.reporting.belief_plot import ending_beliefs, plot_ending
from trackenv.reporting.commands import replay_command, unnamed_parts
from trackenv.reporting.exports import Exports, Picture
from trackenv.reporting.latex import as_latex
from trackenv.reporting.markup import Cell, Table, as_html, printable
from trackenv.reporting.tables import (
    condition_name,
    metric_named,
    success_table,
    summary_tables,
    tests_tables,
)
from trackenv.reporting.verdict import verdict
from trackenv.simulation.motion.steered import Steering

_MANY_AGENTS = 6  # Beyond this, one failure of each is shown, and not two.
_NOTES = {
    "results": """The folders <code>figures</code> and <code>tables</code> have all of this as PDF,
SVG, LaTeX and CSV.""",
    "training": """A curve is a policy's success in the evaluations of its own training, whose
episodes are not this comparison's. Thin lines are single runs. Level lines, and the marks under
“Scored”, are from this comparison. The probability of improvement is that of one run winning more
than another.""",
    "plots": """Upright lines on success are 95% intervals, and dashes across them are training
runs. Boxes show the quartiles over episodes, with whiskers to 1.5 times their range.""",
    "failures": """Each picture has an episode's last steps, from a ring to a dot. Ellipses and the
band under the error are the belief's 2σ, and steps out of view are shaded. Each command plays its
episode again: run it in this report's folder, with an agent's own module importable, and add
<code>--plot why.png</code> or <code>--log why.csv</code> to see all of it.""",
    "tests": "Bold marks a difference that is more than chance.",
}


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
    swept = cases[0].swept
    by_tier = (
        _tier_plots(exports, comparison, tier, bool(swept))
        for tier in dict.fromkeys(case.tier for case in cases)
    )
    parts = [
        ("results", "Results", _tables(results)),
        ("training", "Training", _training_plots(exports, comparison)),
        ("plots", _text(f"Plots by {swept[0]}") if swept else "Plots", "".join(by_tier)),
        ("failures", "First failures", failures and f"<div class=failures>{failures}</div>"),
        ("tests", "Paired tests", _tables(tests)),
    ]
    parts = [part for part in parts if part[2]]
    headline, leads = verdict(comparison)
    page = string.Template(Path(__file__).with_suffix(".html").read_text(encoding="utf-8"))
    text = page.substitute(
        title=_text(" · ".join(run["agents"])),
        subtitle=_text(
            f"{run['episodes']} episodes for each agent, with trackenv "
            f"{run['versions']['trackenv']}, begun {run['started']}"
        ),
        headline=_text(headline),
        leads=f"<ul>{''.join(f'<li>{_text(each)}' for each in leads)}</ul>" * bool(leads),
        contents="".join(f'<a href="#{key}">{title}</a>' for key, title, _ in parts),
        sections="".join(
            f'<h2 id="{key}">{title}</h2>\n<p>{_NOTES[key]}</p>\n{body}\n'
            for key, title, body in parts
        ),
        settings=escape(json.dumps(run, indent=1)),
    )
    write_text(folder / REPORT, text)


def _tables(tables: Sequence[Table]) -> str:
    return "".join(
        f"<h3>{_text(table.title)}</h3><div class=scroll>{as_html(table)}</div>\n"
        f"<details><summary>LaTeX</summary><pre>{escape(as_latex(table))}</pre></details>\n"
        for table in map(_trimmed, tables)
        if len(table.header) > table.labels
    )


def _trimmed(table: Table) -> Table:
    """Without the columns that have no figure, or that count a cause of what never happened."""
    is_of_causes = table.name in ("failures", "out-of-view")

    def has_figure(cell: Cell) -> bool:
        return any(n == n and (n or not is_of_causes) for n in cell.numbers[:1])

    columns = enumerate(zip(*table.rows, strict=True))
    kept = [i for i, cells in columns if i < table.labels or any(map(has_figure, cells))]
    rows = [[row[i] for i in kept] for row in table.rows]
    return table._replace(header=[table.header[i] for i in kept], rows=rows)


def _training_plots(exports: Exports, comparison: Results) -> str:
    pictures = []
    if comparison.run.get("curves"):
        draw = functools.partial(plots.plot_learning, comparison=comparison)
        pictures.append(Picture("learning", "Learning curves", draw))
    if comparison.improvements:
        draw = functools.partial(plots.plot_improvements, comparison=comparison)
        pictures.append(Picture("improvement", "Probability of improvement", draw))
    return _gallery(exports, pictures) if pictures else ""


def _tier_plots(exports: Exports, comparison: Results, tier: str, is_swept: bool) -> str:
    shared: dict[str, Any] = {"comparison": comparison, "tier": tier}
    pictures = [
        Picture(
            f"{metric} {tier}" if metric in plots.PLOTTED else f"metric {metric} {tier}",
            metric_named(metric).title,
            functools.partial(plots.plot_metric, metric=metric, **shared),
        )
        for metric in (*plots.PLOTTED, *measured(comparison.episodes, comparison.metrics))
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


def _failure(
    exports: Exports, folder: Path, number: int, contender: Contender, case: Case, result: Result
) -> str:
    picture = belief = ""
    if result.get("ending"):
        env = case.source.env()
        case.source.wrapped(env).reset(seed=case.seed, options={"robot": case.robot})
        beliefs = ending_beliefs(result, env.scenario)
        belief = beliefs.summary() if beliefs else ""
        draw = functools.partial(plot_ending, scenario=env.scenario, map=env.map, result=result)
        picture = _image(
            exports, Picture(f"failure {number + 1}", "The episode's last steps", draw)
        )
    condition = condition_name(condition_of(result))
    caption = (
        f"{VERDICTS[result['failure']]} after {result['steps']} steps of episode "
        f"{result['episode']} ({condition}). {belief} {result['message']}"
    )
    unnamed = ["motion"] * isinstance(case.setup.motion, Steering)
    for kind, given in case.task.scenario.parts:
        choices = (case.setup.vary or {}).get(kind.SETTING, ())
        unnamed += [kind.SETTING for each in (given, *choices) if not kind.name_of(each)]
    if unnamed:
        replay = f" No command can name its {unnamed[0]}; its seed is {case.seed}."
    else:
        command = replay_command(contender, case, folder / INPUTS)
        replay = f"<pre class=replay>{escape(command)}</pre>"
        if contender.name is None:
            caption += " To replay it, put its factory in a module, and name that below."
        caption += unnamed_parts(case.own)
    return (
        f"<figure>{picture}<figcaption><b>{_text(contender.key)}</b> {_text(caption)}"
        f"{replay}</figcaption></figure>\n"
    )


def _gallery(exports: Exports, pictures: Sequence[Picture]) -> str:
    return f"<div class=gallery>{''.join(_image(exports, each) for each in pictures)}</div>"


def _image(exports: Exports, picture: Picture) -> str:
    data = base64.b64encode(exports.add_picture(picture)).decode()
    return f'<img alt="{escape(picture.description)}" src="data:image/png;base64,{data}">'


def _text(text: str) -> str:
    return escape(printable(text))

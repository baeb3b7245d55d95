"""Tables as LaTeX in plain ASCII, which needs only the booktabs package."""

import re
import unicodedata

from trackenv.reporting.markup import Cell, Table, printable

_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau"
_GREEK += " upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
_SIGNS = {
    **{sign: "\\" + sign for sign in "#$%&_{}"},
    # Bare, these would be read as arguments of the line break before them.
    **{sign: f"{{{sign}}}" for sign in "[]*"},
    **{
        sign: rf"$\{name}$"
        for sign, name in zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ", _GREEK.split(), strict=True)
    },
    **{
        sign: rf"\{name}{{}}"
        for sign, name in zip("ßæÆøØłŁ", ("ss", "ae", "AE", "o", "O", "l", "L"), strict=True)
    },
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    "–": r"\textendash{}",
    "—": r"\textemdash{}",
    "−": "$-$",
    "×": r"$\times$",
    "°": r"$^\circ$",
    "²": "$^2$",
    "³": "$^3$",
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)


def as_latex(table: Table) -> str:
    """A `tabular`."""
    columns = "l" * table.labels + "r" * (len(table.header) - table.labels)
    header = " & ".join(map(escaped, table.header)) + r" \\"
    rows = [" & ".join(map(_content, row)) + r" \\" for row in table.rows]
    body = [r"\toprule", header, r"\midrule", *rows, r"\bottomrule"]
    if table.caveat:
        body.append(rf"\multicolumn{{{len(columns)}}}{{l}}{{({escaped(table.caveat)})}} \\")
    return "\n".join([rf"\begin{{tabular}}{{{columns}}}", *body, r"\end{tabular}"])


def escaped(text: str) -> str:
    """A character that the standard fonts lack is spelled as its code, such as U+4E2D."""
    spelled = "".join(map(_spelling, unicodedata.normalize("NFC", printable(text))))
    return re.sub(r"(?<=-)(?=-)|(?<=')(?=')", "{}", spelled)  # or two would join into one sign


def _spelling(sign: str) -> str:
    if sign in _SIGNS or sign.isascii():
        return _SIGNS.get(sign, sign)
    letter, *marks = list(unicodedata.normalize("NFD", sign))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return rf"\{_ACCENTS[marks[0]]}{{{letter}}}"
    return f"U+{ord(sign):04X}"


def _content(cell: Cell) -> str:
    text, note = escaped(cell.text), cell.note
    if cell.numbers:
        text, note = (re.sub(r"(?<!e)-", "$-$", each) for each in (text, note))
    text = rf"\textbf{{{text}}}" if cell.strong else text
    return rf"{text} {{\scriptsize {note}}}" if note else text

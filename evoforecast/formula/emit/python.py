"""A forecaster as one Python file that needs only the standard library."""

from evoforecast.formula.emit.outline import Area, Statements, numbers, render
from evoforecast.formula.emit.syntax import WIDTH, Syntax, wrap
from evoforecast.formula.expression import Block, Definition, Rules, Smooth, Window
from evoforecast.formula.forecaster import Forecaster
from evoforecast.formula.program import names_in

SYNTAX = Syntax(
    reference=lambda ref: f"ago[{ref.lag}].{ref.name}" if ref.lag else f"now.{ref.name}",
    choice="{yes} if {condition} else {no}",
    spelling={"missing": "isnan"},
)
STATEMENTS = Statements("#", "{} = {}", "{} = {}", "{} += {}", "if {}:", None)


def source(model: Forecaster) -> str:
    return render(
        "model.py.jinja",
        model,
        literal=ascii,
        statement=_statement,
        rules=lambda rules: STATEMENTS.rules(rules, SYNTAX),
        labelled=_labelled,
        bracketed=_bracketed,
    )


def _statement(area: Area, item: Definition) -> list[str]:
    value, target = item.value, f"now.{item.name} = "
    match value:
        case Rules():
            return _bracketed(target + area.function(item), ", ".join(f"now.{n}" for n in names_in(value)))
        case Block():
            return [f"{target}{value.kind}(now, {area.table(item)})"]
        case Window(newest, count, weights):
            extent = area.table(item) if weights else str(count)
            return [f'{target}{"filtered" if weights else "mean"}(ago, "{newest.name}", {newest.lag}, {extent})']
        case Smooth():
            previous = f"ago[{value.period}].{item.name}, {SYNTAX.text(value.seen)}"
            return _bracketed(f"{target}smooth", f"{SYNTAX.text(value.value)}, {value.keep!r}, {previous}")
    if len(line := target + SYNTAX.text(value)) <= WIDTH:
        return [line]
    return [f"{target}(", *(f"    {part}" for part in SYNTAX.lines(value, WIDTH - 4)), ")"]


def _bracketed(head: str, inside: str) -> list[str]:
    if len(head) + len(inside) < WIDTH:
        return [f"{head}({inside})"]
    return [f"{head}(", *(f"    {line}" for line in wrap(inside, WIDTH - 4)), ")"]


def _labelled(block: Block) -> list[str]:
    width = max(map(len, block.inputs), default=0)
    rows = block.per_input or [()] * len(block.inputs)
    return [f"{name:{width}}  {numbers(row)}".rstrip() for name, row in zip(block.inputs, rows, strict=True)]

"""Regression on the standard inputs: the components that an ensemble starts from."""

from typing import Literal

from pydantic import Field

from evoforecast.arrays import Mask
from evoforecast.formula.evaluate import evaluate
from evoforecast.formula.expression import Definition, Ref
from evoforecast.models.family import Family, Fit
from evoforecast.models.learners import network, ridge
from evoforecast.models.learners.sample import Sample
from evoforecast.models.transform import Power
from evoforecast.options import Options
from evoforecast.search.strategy import Genome


class RegressionOptions(Options):
    learner: Literal["linear", "network"] = "linear"
    log: bool = False
    extra_weather: Literal["never", "if present", "required"] = "if present"
    units: int = Field(12, ge=1, le=256)


class Regression(Family[RegressionOptions]):
    schema = RegressionOptions

    def objection(self) -> str:
        inputs = self.problem.inputs
        if self.options.log and not inputs.positive:
            return "it needs demand that is always above zero"
        if self.options.extra_weather == "required" and not inputs.named("extra_weather"):
            return "it needs weather besides temperature"
        return ""

    def fit(self, genome: Genome, rows: Mask) -> Fit:
        problem, options, name = self.problem, self.options, self.name
        inputs, extra = problem.inputs, options.extra_weather != "never"
        scale = Power.over(0 if options.log else 1, problem.demand[rows])
        names = inputs.named("weather", "calendar", "interactions", "lags", "known")
        names += inputs.named("extra_weather", "extra_weather_lags") if extra else []
        levels = inputs.named("demand", "outside", "outside_lags")
        program = []
        if options.log:
            program = [Definition(f"{name}_of_{level}", scale.forward(Ref(level))) for level in levels]
            names += [item.name for item in program]
        else:
            names += levels + inputs.named("level_interactions")
        values = evaluate(program, problem.values)
        target = scale.of(problem.demand)
        program.append(Definition(f"{name}_line", ridge.learn(Sample.of(names, values, target, problem.weights, rows))))
        total = Ref(f"{name}_line") + 0
        if options.learner == "network":
            left = target - problem.run(tuple(program))
            core = inputs.named("core", "demand") + (inputs.named("extra_core") if extra else [])
            sample = Sample.of(core, values, left, problem.weights, rows, problem.seed)
            if sample.names:
                program.append(Definition(f"{name}_net", network.learn(sample, options.units)))
                total = total + Ref(f"{name}_net")
        return Fit((*program, Definition(name, scale.back(total), "regression")))

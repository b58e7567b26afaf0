"""The steps inside the delay, against step 1's forecast of the same days, on each series' last year but one."""

from common import print_table, real_data, scratch  # isort: skip

import numpy as np
import pandas as pd

import evoforecast
from evoforecast.api.columns import read_for
from evoforecast.formula.evaluate import evaluate
from evoforecast.service.nowcast import nowcast
from evoforecast.service.window import Window

SERIES = (("gas_germany", "DE", 1), ("gas_belgium", "BE", 1), ("gas_saskatchewan", "CA-SK", 2))


def scores(run: evoforecast.Run, frame: pd.DataFrame, step: int) -> list[float]:
    """The program reads only the past, so one pass over the data serves every morning."""
    model = run.folder.model()
    (area,), (readings,) = model.areas, read_for(run.folder, model, frame, {}).areas.values()
    values, days = evaluate(area.program, readings.sources(model.layout, model.clock)), []
    for row in range(len(readings) - 365, len(readings)):
        today = row + 1 - step - model.delay
        first = max(0, today - model.memory)
        due = np.ones(row + 1 - first, dtype=bool)
        window = Window(readings.rows(first, row + 1), today - first, due, ~due, readings.rows(0, 0))
        shown = {name: own[first : row + 1] for name, own in values.items()}
        corrected = nowcast(model, area, window, shown, row - first)
        days.append([values["raw_demand"][row], *(values[name][row] for name in model.outputs(1)), *corrected])
    actual, before, _, _, after, lower, upper = pd.DataFrame(days).dropna().to_numpy().T
    errors = [float(np.sqrt(np.mean((actual - forecast) ** 2))) for forecast in (before, after)]
    return [*errors, float(100 * np.mean((lower <= actual) & (actual <= upper)))]


def main() -> None:
    rows = []
    for name, country, delay in SERIES:
        frame = pd.read_csv(real_data(f"daily/{name}.csv"))[:-365]
        with scratch() as out:
            run = evoforecast.run(
                frame[:-365], space="equation", delay=delay, country=country, test=0, out=out, workers=0
            )
            rows += [[name, delay, step, *scores(run, frame, step)] for step in range(1 - delay, 1)]
    print_table(["Series", "Delay", "Step", "RMSE, uncorrected", "RMSE", "In the 90 % interval, %"], rows)


if __name__ == "__main__":
    main()

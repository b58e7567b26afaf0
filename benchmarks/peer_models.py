"""The peers, run in their own environment by peers.py: `python peer_models.py NAME DATA.csv COUNTRY`.

DATA has demand already repaired and a column `usable`. Every peer is fitted once, sees demand two days old
and the day's own weather, as evoforecast does, and prints its forecasts for the last year as JSON.
"""

import json
import sys
import tempfile
import warnings

import numpy as np
import pandas as pd
from daily import TEST_DAYS

GAP = 2
BASES = (0.1, 0.3, 0.5, 0.7)


def inputs_of(frame, country):
    """Sixty to eighty hand-made inputs."""
    import holidays

    dates, temperature, demand = frame["date"].dt, frame["temperature"].ffill(), frame["demand"]
    past = temperature[:-TEST_DAYS]
    marked = holidays.country_holidays(country) if country else None
    holiday = frame["holiday"].fillna(0) if marked is None else frame["date"].map(lambda day: float(day in marked))
    heating = {f"heating{n}": (past.quantile(share) - temperature).clip(lower=0) for n, share in enumerate(BASES)}
    degrees = heating | {
        f"cooling{n}": (temperature - past.quantile(q)).clip(lower=0) for n, q in enumerate((0.8, 0.95))
    }
    cold, heat = degrees["heating3"], degrees["cooling0"]
    made = {"temperature": temperature, "holiday": holiday, "change": temperature.diff(), **degrees}
    made |= {f"demand{lag}": demand.shift(lag) for lag in (2, 3, 4, 7, 14)}
    made |= {f"demand_mean{days}": demand.shift(GAP).rolling(days).mean() for days in (7, 28)}
    made |= {f"{name}_{lag}": values.shift(lag) for name, values in degrees.items() for lag in (1, 2)}
    for name, values in {"cold": cold, "heat": heat, "holiday": holiday}.items():
        made |= {f"{name}_{lag}": values.shift(lag) for lag in (3, 4, 7, 14)}
        made |= {f"{name}_mean{days}": values.shift(GAP).rolling(days).mean() for days in (7, 28)}
    made |= {f"holiday_{lag}": holiday.shift(lag) for lag in (1, 2)}
    made |= {f"smooth{n}": temperature.ewm(alpha=alpha).mean() for n, alpha in enumerate((0.5, 0.2))}
    made |= {f"weekday{day}": 1.0 * (dates.dayofweek == day) for day in range(7)}
    made["year_end"] = 1.0 * ((dates.dayofyear > 357) | (dates.dayofyear < 3))
    made["weekend_cold"] = (dates.dayofweek >= 5) * cold
    for turns in (1, 2):
        angle = 2 * np.pi * turns * dates.dayofyear / 365.25
        made |= {f"sin{turns}": np.sin(angle), f"cos{turns}": np.cos(angle)}
    made |= {f"{wave}_cold": made[wave] * cold for wave in ("sin1", "cos1")}
    for name in frame.columns.difference(["date", "demand", "temperature", "holiday", "usable"]):
        extra = frame[name].ffill().bfill()
        made |= {name: extra, f"{name}_2": extra.shift(2), f"{name}_cold": extra * cold}
    return pd.DataFrame(made)


def three_models(inputs, demand, train):
    from sklearn.linear_model import RidgeCV
    from sklearn.neural_network import MLPRegressor

    def fitted(model, table, target):
        table = ((table - table[train].mean()) / table[train].std()).fillna(0)
        centre, spread = target[train].mean(), target[train].std()
        return centre + spread * model.fit(table[train], (target[train] - centre) / spread).predict(table)

    logged = inputs.assign(**{name: np.log(inputs[name]) for name in inputs if name.startswith("demand")})
    ridge = RidgeCV(np.logspace(-2, 3, 11))
    net = MLPRegressor(
        hidden_layer_sizes=(16,), activation="tanh", alpha=1.0, solver="lbfgs", max_iter=300, random_state=0
    )
    return (
        fitted(ridge, inputs, demand) + np.exp(fitted(ridge, logged, np.log(demand))) + fitted(net, inputs, demand)
    ) / 3


def for_trees(fit):
    """Trees cannot extrapolate, so they learn the change since the last reading, from changes in the inputs.

    Of the targets tried on the year before the test, the change in the square root did best.
    """

    def peer(inputs, demand, train):
        degrees = [name for name in inputs if name.startswith(("heating", "cooling")) and "_" not in name]
        changes = {f"{name}_rise": inputs[name].diff(GAP) for name in (*degrees, "smooth0", "smooth1", "temperature")}
        ratios = {f"{name}_ratio": inputs[name] / inputs["demand2"] for name in inputs if name.startswith("demand")}
        inputs = inputs.assign(**changes, **ratios).eval("cold_rise = heating3 - cold_mean7")
        last = np.sqrt(inputs["demand2"])
        return (last + fit(inputs.eval("heat_rise = cooling0 - heat_mean7"), np.sqrt(demand) - last, train)) ** 2

    return peer


@for_trees
def light_gbm(inputs, target, train):
    from lightgbm import LGBMRegressor

    shape = {"n_estimators": 800, "learning_rate": 0.02, "num_leaves": 15, "colsample_bytree": 0.5}
    return LGBMRegressor(**shape, verbose=-1, n_jobs=2).fit(inputs[train], target[train]).predict(inputs)


@for_trees
def auto_gluon(inputs, target, train):
    from autogluon.tabular import TabularPredictor

    with tempfile.TemporaryDirectory() as folder:
        predictor = TabularPredictor("target", problem_type="regression", path=folder, verbosity=0)
        predictor.fit(inputs.assign(target=target)[train], time_limit=45, excluded_model_types=["NN_TORCH", "FASTAI"])
        return predictor.predict(inputs)


def operon(inputs, demand, train):
    from pyoperon.sklearn import SymbolicRegressor

    table, spread = (inputs / inputs[train].std()).fillna(0).to_numpy(), demand[train].std()
    limits = {"max_time": 30, "generations": 10**6, "max_evaluations": 10**9, "max_length": 50}
    model = SymbolicRegressor(
        allowed_symbols="add,sub,mul,aq,constant,variable",
        optimizer_iterations=5,
        n_threads=2,
        random_state=0,
        **limits,
    )
    return spread * model.fit(np.asfortranarray(table[train]), (demand[train] / spread).to_numpy()).predict(
        np.asfortranarray(table)
    )


def auto_arima(inputs, demand, train):
    from statsforecast.models import AutoARIMA

    names = ["heating1", "heating3", "cooling0", "cooling1", "heating3_1", "cooling0_1", "holiday"]
    drivers = inputs[names + [f"weekday{day}" for day in range(6)]].fillna(0).to_numpy()
    end, demand = np.flatnonzero(train)[-1] + 1, demand.to_numpy()
    model = AutoARIMA(approximation=True).fit(demand[:end], drivers[:end])
    forecasts = np.full(len(demand), np.nan)
    for day in range(len(demand) - TEST_DAYS, len(demand)):
        known = slice(day - GAP - 365, day - GAP + 1)
        forecasts[day] = model.forward(demand[known], GAP, drivers[known], drivers[known.stop : day + 1])["mean"][-1]
    return forecasts


PEERS = {
    "AutoARIMA": auto_arima,
    "LightGBM": light_gbm,
    "AutoGluon": auto_gluon,
    "Operon": operon,
    "Three models": three_models,
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    peer, path, country = sys.argv[1:]
    data = pd.read_csv(path, parse_dates=["date"])
    table = inputs_of(data, country)
    rows = data["usable"] & table.notna().all(axis=1) & (data.index <= len(data) - TEST_DAYS - GAP)
    print(json.dumps(np.asarray(PEERS[peer](table, data["demand"], rows.to_numpy()))[-TEST_DAYS:].tolist()))

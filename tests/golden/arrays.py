"""Recipes for the golden archives of the array model: each mapping, fill and kind of piece."""

import io
from functools import partial

import numpy as np
from archives import expectation, models_of
from samples import Dice

import ctxtree


def integers(dice, least, most, *shape):
    return np.reshape(dice.draw(range(least, most + 1), np.prod(shape)), shape)


def uniform(dice, count):
    return np.array([dice.uniform() - 0.5 for _ in range(count)])


def grid(dice, *shape):
    """Each cell is within a step or two of what its neighbours along every axis predict."""
    lines = [integers(dice, 0, 9000, length) for length in shape]
    return integers(dice, -1, 2, *shape) + sum(np.ix_(*lines))


def rough(dice):
    """Calm and rough patches give the residuals classes, and so many cells need 32 states."""
    rows, columns = np.indices((130, 130))
    return (integers(dice, -40, 40, 130, 130) >> 6 * ((rows // 20 + columns // 20) % 3 > 0)) + rows


def with_holes(values, fill):
    return np.where(np.indices(values.shape).sum(0) % 23 < 7, fill, values).astype(values.dtype)


def clipped(dice):
    """The fill is the least value, and so stands in for itself."""
    return np.maximum(grid(dice, 50, 50), 9000).astype("i2")


def planes(dice):
    """Each plane has a step of its own, as in forecasts."""
    steps = np.array([0.37, 0.011, 0.052])[:, None, None]
    return ((grid(dice, 40, 40) * 0.1 / steps).round() * steps).astype("f4")


def odd_floats(dice):
    """Corrections carry -0, subnormals, infinity and the payloads of NaNs."""
    values = with_holes((grid(dice, 41, 41) / 10).astype("f4"), np.nan)
    values.view("u4")[9, 1:6] = [1 << 31, 1, 0x7F800000, 0x7FC00001, 0xFFFFFFFF]
    return values


def two_grains(dice):
    """Half of the batches want the cell before, and half the cell above. One needs corrections."""
    noise = integers(dice, 0, 1, 260, 220)
    rows, columns = integers(dice, 0, 900, 130, 1), integers(dice, 0, 900, 1, 220)
    stripes = np.concatenate([np.tile(rows, 220), np.tile(columns, (130, 1))])
    values = (stripes + noise).astype("f4") / 10
    values[99, 9] = np.pi
    return values


def few_values(dice):
    return np.sort(uniform(dice, 150))[abs(integers(dice, -2, 2, 2000).cumsum() % 298 - 149)]


def sensors(dice):
    rows = np.zeros(700, [("at", "M8[ms]"), ("place", ">f4", 2), ("count", "u2"), ("kind", "u1")])
    rows["at"], rows["count"] = np.arange(700) * 250, integers(dice, 0, 3, 700)
    rows["place"] = integers(dice, -2, 1, 700, 2).cumsum(0) / 8
    return rows


def token_ids(dice):
    phrases = integers(dice, 0, 50_000, 150, 6)
    return phrases[integers(dice, 0, 149, 1500)].astype("u2").ravel()


def npy(dice):
    """Its header is a piece of text."""
    np.save(file := io.BytesIO(), grid(dice, 12, 10, 16).astype("i4"))
    return file.getvalue()


def frames(*samples):
    """A frame for each sample."""
    inputs = [sample(Dice(8)) for sample in samples]
    archive = b"".join(ctxtree.compress(values, 1) for values in inputs)
    if set(models := models_of(archive)) != {"arrays"}:
        raise ValueError(f"the arrays went to the models {models}")
    return archive, expectation(b"".join(np.asarray(values).tobytes() for values in inputs))


SAMPLES = {
    "multiples": [
        lambda dice: (grid(dice, 30, 40) * 1001 + 5).astype(">i8"),
        lambda dice: (grid(dice, 30, 40) // 90).astype("u1"),
        lambda dice: rough(dice).astype("i2"),
    ],
    "floats": [
        lambda dice: uniform(dice, 600).astype("f2"),
        lambda dice: uniform(dice, 600).astype("f4").astype("f8"),
        lambda _: np.sin(np.arange(500) / 99),
    ],
    "scaled": [
        lambda dice: grid(dice, 30, 40) / 100,
        lambda dice: (grid(dice, 30, 40) / 100).astype("f4").astype("f8"),
        lambda dice: (grid(dice, 30, 40) * 0.0123 + 7.1).astype("f4"),
        planes,
    ],
    "fills": [lambda dice: with_holes(rough(dice).astype("i2"), -32768), clipped, odd_floats],
    "filters": [two_grains],
    "lists": [few_values, token_ids],
    "pieces": [sensors, npy],
}
RECIPES = {f"archives/arrays-{name}.ctz": partial(frames, *own) for name, own in SAMPLES.items()}

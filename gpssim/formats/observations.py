"""Keeping the blocks of a run as observations: in a file, block by block, or in memory."""

from pathlib import Path
from typing import Self

import numpy as np

from gpssim.block import Block
from gpssim.formats.header import Header
from orbit.formats import netcdf
from orbit.formats.observations import Observations, ObservationsInMemory
from orbit.formats.variables import BAND, BAND_WEIGHT, FREQUENCY, Status, Variable
from orbit.numerics.arrays import Array

_STEPS_PER_WRITE = 16_384  # each call of the library costs as much as writing 200 kB
_CHUNK_ROWS = 32_768
_CHUNK_CACHE_BYTES = 1  # too small for a chunk, so that HDF5 writes straight to the file


class ObservationWriter:
    """Takes blocks in time order. Their column `time` is in seconds from the epoch."""

    def __init__(self, path: Path, header: Header, diskless: bool = False) -> None:
        dataset = netcdf.create(path, "observations", "GPS observations and fixes", header.attributes, diskless)
        self._dataset = dataset
        self._time_shift_s = netcdf.add_time_axis(
            dataset, header.epoch, header.step_count, "the receiver's time tag, on the GPS scale"
        )
        self._waiting: list[Block] = []
        self._waiting_steps = 0
        self._written = {"time": 0, "signal": 0}
        self._rows_of = {"time": "time"} | {variable.name: variable.dimensions[0] for variable in header.variables}
        dataset.createDimension("xyz", 3)
        dataset.createDimension("xyz2", 3)
        has_signals = "signal" in self._rows_of.values()
        if has_signals:
            dataset.createDimension("signal", None)
            dataset.createDimension("letter", 1)
        self._add_bands(header)
        for variable in header.variables:
            self._add(variable, min(_CHUNK_ROWS, 8 * header.step_count))
        dataset["status"].flag_values = np.array(list(Status), np.int8)
        dataset["status"].flag_meanings = " ".join(status.name.lower() for status in Status)
        if has_signals:
            dataset["n_signals"].sample_dimension = "signal"
            dataset["system"].setncattr("_Encoding", "ascii")
        dataset.set_auto_maskandscale(False)
        dataset.set_auto_chartostring(False)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _add_bands(self, header: Header) -> None:
        self._dataset.createDimension("band", len(header.bands))
        for variable, values in _band_columns(header).items():
            netcdf.add(self._dataset, variable.name, variable.dimensions, variable.units, variable.long_name, values)

    def _add(self, variable: Variable, chunk_rows: int) -> None:
        rows, *others = variable.dimensions
        chunk = [chunk_rows, *(len(self._dataset.dimensions[name]) for name in others)]
        created = self._dataset.createVariable(
            variable.name,
            variable.dtype,
            variable.dimensions,
            fill_value=np.nan if variable.dtype == "f8" else None,
            chunksizes=chunk if rows == "signal" else None,
            chunk_cache=_CHUNK_CACHE_BYTES,
        )
        created.long_name = variable.long_name
        if variable.units:
            created.units = variable.units

    def append(self, block: Block) -> None:
        self._waiting.append(block | {"time": block["time"] + self._time_shift_s})
        self._waiting_steps += len(block["time"])
        if self._waiting_steps >= _STEPS_PER_WRITE:
            self._write()

    def _write(self) -> None:
        starts = dict(self._written)
        for name, rows in self._rows_of.items():
            pieces = [block[name] for block in self._waiting]
            column = pieces[0] if len(pieces) == 1 else np.concatenate(pieces)
            self._written[rows] = starts[rows] + len(column)
            if len(column):
                self._dataset[name][starts[rows] : self._written[rows]] = column
        self._waiting, self._waiting_steps = [], 0

    def flushed(self) -> netcdf.Dataset:
        """Return the dataset, with all that has been appended."""
        if self._waiting:
            self._write()
        return self._dataset

    def close(self) -> None:
        self.flushed().close()


def _band_columns(header: Header) -> dict[Variable, Array]:
    return {
        BAND: np.array([band.number for band in header.bands], np.int16),
        FREQUENCY: np.array([band.frequency_hz for band in header.bands]),
        BAND_WEIGHT: header.band_weights,
    }


def observations_in_memory(name: str, header: Header, steps: Block) -> Observations:
    """Return all the steps of a run as observations that read as their file would."""
    origin = netcdf.whole_second(header.epoch)
    columns = {variable.name: steps[variable.name].astype(variable.dtype, copy=False) for variable in header.variables}
    columns |= {variable.name: values for variable, values in _band_columns(header).items()}
    columns["time"] = steps["time"] + (header.epoch - origin)
    return ObservationsInMemory(name, origin, columns, header.attributes)

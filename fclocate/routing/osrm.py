"""OSRM's table service: road kilometres from every site to every store."""

import hashlib
import itertools
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from fclocate import progress
from fclocate.arrays import Floats
from fclocate.errors import InputError, UnavailableError
from fclocate.geometry import Positions, great_circle_km
from fclocate.routing.http import Server, TooBigError

_SURELY_ON_THE_MAP_KM = 2.0


class Memory(Protocol):
    """Where answers are kept, so that a load that was cut short can resume."""

    def recall(self, request: str) -> bytes | None: ...

    def keep(self, request: str, answer: bytes) -> None: ...

    def forget(self) -> None: ...


@dataclass(frozen=True)
class RoadTable:
    """The km from sites to stores, NaN without a route; and how far each lies from a road."""

    km: Floats
    site_snap_km: Floats
    store_snap_km: Floats


class _NewMapError(Exception):
    pass


class Osrm:
    def __init__(self, url: str, table_size: int, timeout: float, memory: Memory) -> None:
        """`table_size` is the points in one request; it is halved if the server objects."""
        if table_size < 2:
            raise InputError("--table-size must be at least 2.")
        self._server, self._table_size, self._memory = Server(url, timeout), table_size, memory
        self.address = self._server.address
        self._checked_km = _SURELY_ON_THE_MAP_KM

    def table(self, sites: Positions, stores: Positions) -> RoadTable:
        """Once it is whole its answers are forgotten, so the next load sees a mended map."""
        while True:
            try:
                table = self._in_batches(sites, stores)
            except _NewMapError:
                progress.note("The server's map has changed, so every answer is asked for anew.")
                self._memory.forget()
            except TooBigError:
                if self._table_size < 4:
                    raise UnavailableError(
                        f"{self.address} refuses even the smallest table."
                    ) from None
                self._table_size = max(2, min(self._table_size, len(sites) + len(stores)) // 2)
                progress.note(f"The server takes smaller tables; trying {self._table_size} points.")
            else:
                self._memory.forget()
                return table

    def _in_batches(self, sites: Positions, stores: Positions) -> RoadTable:
        # One more row and column, for the snap distances.
        whole = np.empty((len(sites) + 1, len(stores) + 1))
        height = min(len(sites), self._table_size // 2)
        width = self._table_size - height
        corners = list(
            itertools.product(range(0, len(sites), height), range(0, len(stores), width))
        )
        for done, (top, left) in enumerate(corners):
            progress.detail(f"request {done + 1:,} of {len(corners):,}")
            rows = np.arange(top, min(top + height, len(sites)))
            columns = np.arange(left, min(left + width, len(stores)))
            block = self._batch(sites[rows], stores[columns])
            whole[np.ix_(np.append(rows, -1), np.append(columns, -1))] = block
        return RoadTable(whole[:-1, :-1], whole[:-1, -1], whole[-1, :-1])

    def _batch(self, sites: Positions, stores: Positions) -> Floats:
        path = _path(sites, stores)
        request = hashlib.sha256((self.address + path).encode()).hexdigest()
        kept = self._memory.recall(request)
        if kept is None:
            block = self._ask(path, sites, stores)
            self._memory.keep(request, block.tobytes())
            return block
        block = np.frombuffer(kept, dtype="<f8").reshape(len(sites) + 1, len(stores) + 1)
        # A point that was off the map is why a map gets mended, so ask about the worst again.
        if (snap_km := max(block[-1].max(), block[:, -1].max())) > self._checked_km:
            self._checked_km = snap_km
            if not np.allclose(self._ask(path, sites, stores), block, equal_nan=True):
                raise _NewMapError
        return block

    def _ask(self, path: str, sites: Positions, stores: Positions) -> Floats:
        answer = self._server.get(path, _path(sites[:1], stores[:1]))
        block = np.zeros((len(sites) + 1, len(stores) + 1), dtype="<f8")
        try:
            block[:-1, :-1] = np.array(answer["distances"], dtype=float) / 1000
            block[:-1, -1] = _snap_km(sites, answer["sources"])
            block[-1, :-1] = _snap_km(stores, answer["destinations"])
        except (KeyError, TypeError, ValueError) as error:
            raise UnavailableError(
                f"{self.address} gave no table of distances; that needs OSRM 5.18 or later."
            ) from error
        return block


def _path(sites: Positions, stores: Positions) -> str:
    lat, lon = np.append(sites.lat, stores.lat), np.append(sites.lon, stores.lon)
    points = ";".join(f"{x:.6f},{y:.6f}" for x, y in zip(lon, lat, strict=True))
    sources, targets = (
        ";".join(map(str, part)) for part in np.split(np.arange(len(lat)), [len(sites)])
    )
    return (
        f"/table/v1/driving/{points}?annotations=distance&generate_hints=false"
        f"&sources={sources}&destinations={targets}"
    )


def _snap_km(asked: Positions, waypoints: list[dict[str, Any]]) -> Floats:
    lon, lat = np.array([waypoint["location"] for waypoint in waypoints], dtype=float).T
    return great_circle_km(asked, Positions(lat, lon))

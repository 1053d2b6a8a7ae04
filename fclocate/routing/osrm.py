"""OSRM's table service: road kilometres from every site to every store."""

import hashlib
import itertools
import json
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import urllib3

from fclocate import progress
from fclocate.arrays import Floats
from fclocate.errors import InputError, UnavailableError
from fclocate.geometry import Positions, arc_km, unit_vectors

_RETRIES = urllib3.Retry(
    total=4, redirect=False, backoff_factor=0.5, status_forcelist=(429, 500, 502, 503, 504)
)


class Memory(Protocol):
    """Where answers are kept, so that a load that was cut short can resume."""

    def recall(self, request: str) -> bytes | None: ...

    def keep(self, request: str, answer: bytes) -> None: ...


@dataclass(frozen=True)
class RoadTable:
    """`km` is sites × stores, NaN where there is no route. The rest is how far the roads were."""

    km: Floats
    site_snap_km: Floats
    store_snap_km: Floats


class _TooBigError(Exception):
    pass


class Osrm:
    def __init__(self, url: str, table_size: int, timeout: float, memory: Memory) -> None:
        """`table_size` is the server's --max-table-size; it is halved if the server objects."""
        try:
            parts = urllib3.util.parse_url(url)
        except urllib3.exceptions.LocationParseError:
            parts = urllib3.util.Url()
        if parts.scheme not in ("http", "https") or not parts.host or parts.query:
            raise InputError("--osrm takes the server's URL, such as http://127.0.0.1:5000.")
        if table_size < 2:
            raise InputError("--table-size must be at least 2.")
        self.address = parts._replace(auth=None).url.rstrip("/")
        self._table_size, self._memory = table_size, memory
        self._http = urllib3.PoolManager(
            timeout=urllib3.Timeout(connect=min(timeout, 10), read=timeout),
            headers=urllib3.make_headers(basic_auth=parts.auth, user_agent="fclocate"),
        )

    def table(self, sites: Positions, stores: Positions) -> RoadTable:
        while True:
            try:
                return self._in_batches(sites, stores)
            except _TooBigError:
                if self._table_size < 4:
                    raise UnavailableError(
                        f"{self.address} refuses even the smallest table."
                    ) from None
                self._table_size //= 2
                progress.note(f"The server takes smaller tables; trying {self._table_size} points.")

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
        lat, lon = np.append(sites.lat, stores.lat), np.append(sites.lon, stores.lon)
        points = ";".join(f"{x:.6f},{y:.6f}" for x, y in zip(lon, lat, strict=True))
        sources, targets = (
            ";".join(map(str, part)) for part in np.split(np.arange(len(lat)), [len(sites)])
        )
        url = (
            f"{self.address}/table/v1/driving/{points}?annotations=distance&generate_hints=false"
            f"&sources={sources}&destinations={targets}"
        )
        request = hashlib.sha256(url.encode()).hexdigest()
        block = np.zeros((len(sites) + 1, len(stores) + 1), dtype="<f8")
        if kept := self._memory.recall(request):
            return np.frombuffer(kept, dtype="<f8").reshape(block.shape)
        answer = self._get(url)
        try:
            block[:-1, :-1] = np.array(answer["distances"], dtype=float) / 1000
            block[:-1, -1] = _snap_km(sites, answer["sources"])
            block[-1, :-1] = _snap_km(stores, answer["destinations"])
        except (KeyError, TypeError, ValueError) as error:
            raise UnavailableError(
                f"{self.address} gave no table of distances; that needs OSRM 5.18 or later."
            ) from error
        self._memory.keep(request, block.tobytes())
        return block

    def _get(self, url: str) -> Any:
        try:
            response = self._http.request("GET", url, retries=_RETRIES, redirect=False)
        except urllib3.exceptions.HTTPError as error:
            reason = getattr(error, "reason", None) or error
            raise UnavailableError(
                f"The OSRM server at {self.address} does not answer: {reason}. Answers so far are "
                "kept, so the same command resumes."
            ) from None
        try:
            answer = json.loads(response.data)
            code = answer["code"]
        except (ValueError, KeyError, TypeError):
            answer, code = {}, f"HTTP {response.status}, not in OSRM's form"
        if code == "TooBig" or response.status == 414:
            raise _TooBigError
        if code != "Ok":
            raise UnavailableError(f"{self.address} answered {code}. {answer.get('message', '')}")
        return answer


def _snap_km(asked: Positions, waypoints: list[dict[str, Any]]) -> Floats:
    lon, lat = np.array([waypoint["location"] for waypoint in waypoints], dtype=float).T
    return arc_km(np.linalg.norm(unit_vectors(asked) - unit_vectors(Positions(lat, lon)), axis=0))

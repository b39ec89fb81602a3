"""A run directory. Files only ever appear, whole; none is changed afterwards."""

import json
import uuid
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq

from lcsim.campaign.batches import Results, schema_of
from lcsim.campaign.definition import Campaign
from lcsim.campaign.manifest import FORMAT_VERSION, conflict, manifest_of
from lcsim.errors import InputError
from lcsim.formats.source import Source


class Store:
    def __init__(self, location: str | Path) -> None:
        self.location = str(location)
        self._folder = Path(location)

    def _manifests(self) -> list[Path]:
        """manifest.json, then manifest-2.json and so on, one for each time that the campaign grew."""
        return sorted(self._folder.glob("manifest*.json"), key=lambda path: (len(path.name), path.name))

    def manifest(self) -> dict[str, Any]:
        if not self._manifests():
            raise InputError(
                f"{self.location} is not a run directory: it has no manifest.json. Give the --out of a run."
            )
        manifest = json.loads(self._manifests()[-1].read_bytes())
        if manifest["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{self.location} was written by lcsim {manifest['versions']['lcsim']}. Upgrade lcsim."
            )
        return manifest

    def campaign(self) -> Campaign:
        """The campaign as it was run, with the stored copies of its input files."""
        manifest = self.manifest()
        files = {
            name: Source.read(self._folder / "inputs" / sha, name) for name, sha in manifest["inputs"].items()
        }
        return Campaign(manifest["definition"], files, self.location)

    def read(
        self, table: str, columns: list[str] | None = None, where: ds.Expression | None = None
    ) -> pa.Table:
        """ "trials" or "solutions"; with no rows, but every column, before the first shard."""
        shards = sorted(map(str, (self._folder / table).glob("*.parquet")))
        if shards:
            return ds.dataset(shards).to_table(columns=columns, filter=where)
        campaign = self.campaign()
        empty = schema_of(campaign.columns if table == "trials" else campaign.solution_columns).empty_table()
        return empty if columns is None else empty.select(columns)

    def column_names(self) -> list[str]:
        shard = next((self._folder / "trials").glob("*.parquet"), None)
        return list(self.campaign().columns) if shard is None else pq.read_schema(shard).names

    def write_file(self, name: str, data: bytes) -> str:
        """Write atomically, and return where. Outside the store this is for derived files, such as the report."""
        path = self._folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_name(f".{uuid.uuid4().hex}.partial")
        partial.write_bytes(data)
        partial.replace(path)
        return str(path)

    def begin(self, campaign: Campaign) -> None:
        count = len(self._manifests())
        if count:
            old = self.campaign()
            if reason := conflict(old, campaign):
                raise InputError(f"{self.location} holds another campaign: {reason}. Choose a new --out.")
            if campaign.total_trials <= old.total_trials and len(campaign.cells) == len(old.cells):
                return
        elif self._folder.exists() and (not self._folder.is_dir() or any(self._folder.iterdir())):
            raise InputError(
                f"{self.location} exists and is not a run directory. Choose a new or empty --out."
            )
        for source in campaign.files.values():
            self.write_file(f"inputs/{source.sha256}", source.data)
        name = f"manifest-{count + 1}.json" if count else "manifest.json"
        self.write_file(name, json.dumps(manifest_of(campaign), indent=1).encode())

    def append(self, results: list[Results]) -> None:
        name = f"{uuid.uuid4().hex}.parquet"
        for table in ("solutions", "trials"):
            sink = pa.BufferOutputStream()
            pq.write_table(
                pa.concat_tables([getattr(each, table) for each in results]), sink, compression="zstd"
            )
            self.write_file(f"{table}/{name}", sink.getvalue().to_pybytes())

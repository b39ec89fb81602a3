"""A run directory. Results only ever appear, in whole files, and no such file is changed afterwards."""

import dataclasses
import json
import re
import time
import uuid
from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds

from lcsim._version import __version__
from lcsim.campaign.batches import Results, schema_from
from lcsim.campaign.definition.campaign import Campaign
from lcsim.campaign.failures import reason_of
from lcsim.campaign.store.folder import Folder
from lcsim.campaign.store.manifest import (
    FORMAT_VERSION,
    KEYS,
    Manifest,
    conflict,
    continued,
    manifest_of,
    mixed_versions,
    with_own_columns,
)
from lcsim.campaign.store.shards import COLUMNS_FILE, TABLES, Shard, checksum, encoded
from lcsim.errors import InputError, warn
from lcsim.formats.source import Source

_MANIFEST = re.compile(r"manifest(?:-(\d+))?\.json")
_PARQUET = ds.ParquetFileFormat(
    default_fragment_scan_options=ds.ParquetFragmentScanOptions(page_checksum_verification=True)
)
_RESUME = "Repeat the `lcsim run` command that made this directory"


class Store:
    """Anyone may read. Only the holder of the directory's `Lease` may `begin`, `append` or `set_aside`."""

    def __init__(self, location: str | Path) -> None:
        self.folder = Folder(location)
        self.location = self.folder.shown

    def _contents(self) -> list[str]:
        try:
            return self.folder.names()
        except OSError as error:
            raise InputError(
                f"Cannot read {self.location}: {reason_of(error)}. Check the path and your access to it."
            ) from None

    def _manifests(self) -> dict[int, str]:
        """manifest.json, then manifest-2.json and so on, one for each time that the campaign changed."""
        return {int(match[1] or 1): match[0] for match in map(_MANIFEST.fullmatch, self._contents()) if match}

    def is_started(self) -> bool:
        return bool(self._manifests())

    def manifest(self) -> Manifest:
        """The latest."""
        if not (names := self._manifests()):
            raise InputError(
                f"{self.location} is not a run directory: it has no manifest.json. Give the --out of a run."
            )
        name = names[max(names)]
        try:
            manifest = json.loads(self.folder.read(name))
            newer = manifest["format_version"] > FORMAT_VERSION
            whole = all(key in manifest for key in KEYS)
        except (ValueError, KeyError, TypeError):
            newer = whole = False
        if newer:
            raise InputError(
                f"{self.location} has format {manifest['format_version']}, and lcsim {__version__} reads up to "
                f"format {FORMAT_VERSION}. Upgrade lcsim."
            )
        if not whole:
            raise InputError(
                f"{self.folder.describe(name)} is damaged, or is not lcsim's. "
                "Restore it from a copy, or use another directory."
            )
        return manifest

    def campaign(self) -> Campaign:
        """The campaign as it was run, with the stored copies of its input files."""
        manifest, files = self.manifest(), {}
        for name, digest in manifest["inputs"].items():
            if (source := self._input(name, digest)) is None:
                raise InputError(f"{self.location} has lost its copy of {name}. {_RESUME} to restore it.")
            files[name] = source
        campaign = Campaign(manifest["definition"], files, self.location)
        planned = {cell["id"]: cell["trials"] for cell in manifest["cells"]}
        campaign.cells = [
            cell if cell.trials == planned[cell.id] else dataclasses.replace(cell, trials=planned[cell.id])
            for cell in campaign.cells
        ]
        return campaign

    def _input(self, name: str, digest: str) -> Source | None:
        if not self.folder.is_file(f"inputs/{digest}"):
            return None
        source = Source(name, self.folder.read(f"inputs/{digest}"))
        return source if source.sha256 == digest else None

    def schema(self, table: str) -> pa.Schema:
        if not (columns := self.manifest().get(TABLES[table])):
            raise InputError(
                f"{self.location} kept no {table}. Run the campaign with curves = true in [output]."
            )
        return schema_from(columns)

    def column_names(self) -> list[str]:
        return list(self.manifest()["columns"])

    def files(self, table: str) -> list[str]:
        """The names in a table's folder that a Parquet reader takes for results."""
        return [name for name in self.folder.names(table) if name[0] not in "._" and name != COLUMNS_FILE]

    def read(
        self, table: str, columns: list[str] | None = None, where: ds.Expression | None = None
    ) -> pa.Table:
        """The table "trials", "solutions" or "curves"; with no rows, but every column, before the first shard."""
        schema, names = self.schema(table), self.files("trials")
        if table != "trials":  # those of a shard count only once its trials are there
            names = [name for name in names if table == "curves" or "-errors" not in name]

        def scanned(some: list[str]) -> pa.Table:
            paths = [self.folder.path(f"{table}/{name}") for name in some]
            dataset = ds.FileSystemDataset.from_paths(paths, schema, _PARQUET, self.folder.filesystem)
            return dataset.to_table(columns=columns, filter=where)

        parts = [scanned([])]  # a mistake in `columns` or `where` shows here, and is not taken for damage
        try:
            return scanned(names)
        except (OSError, pa.ArrowException):
            pass
        for name in names:
            try:
                parts.append(scanned([name]))
            except (OSError, pa.ArrowException):
                warn(
                    f"{self.folder.describe(f'{table}/{name}')} is damaged or missing, and its rows are left "
                    f"out. {_RESUME} to run those trials again."
                )
        return pa.concat_tables(parts)

    def refuse_overwriting(self, out: str | Path | None) -> None:
        """Raise if a derived file or folder would land on the run's own data, or among them."""
        root = Path(self.location).resolve()
        own = [root / name for name in (*TABLES, "inputs", *self._manifests().values())]
        if out is not None and any(Path(out).resolve().is_relative_to(path) for path in own):
            raise InputError(f"{out} is among the data of the run {self.location}. Choose another --out.")

    def write_file(self, name: str, data: bytes) -> str:
        """Write a derived file, such as the report, atomically. Return where it is."""
        try:
            self.folder.write(name, data)
        except OSError as error:
            raise InputError(
                f"Cannot write {self.folder.describe(name)}: {reason_of(error)}. Check the space and permissions."
            ) from None
        return self.folder.describe(name)

    def admit(self, campaign: Campaign) -> Manifest | None:
        """Refuse a campaign that does not belong here. Return the manifest that it needs, if any. Writes nothing."""
        new = manifest_of(campaign)
        if self.is_started():
            old = self.manifest()
            if reason := conflict(old, new, campaign):
                raise InputError(f"{self.location} holds another campaign: {reason}. Choose a new --out.")
            return continued(old, new)
        if self.folder.is_file("") or any(
            name[0] != "." and name != "lost+found" for name in self._contents()
        ):
            raise InputError(
                f"{self.location} exists and is not a run directory. Choose a new or empty --out."
            )
        return new

    def begin(self, campaign: Campaign) -> None:
        """Make the directory ready for a campaign. Whatever a crash leaves undone, the next call does."""
        earlier = self._manifests()
        if manifest := self.admit(campaign):
            if earlier and (before := self.manifest()["versions"]["lcsim"]) != __version__:
                mixed = f"has trials from lcsim {before}, and lcsim {__version__}"
                warn(f"{self.location} {mixed} is adding to them. Use a new --out to keep them apart.")
                manifest["warnings"].append(f"This run {mixed} has continued it.")
                done = self.read("trials", ["cell"], pc.field("status") != "error")["cell"].value_counts()
                manifest["older_trials"] = {each["values"]: each["counts"] for each in done.to_pylist()}
            if (mixture := mixed_versions(manifest)) and mixture not in manifest["warnings"]:
                warn(mixture)
                manifest["warnings"].append(mixture)
            name = f"manifest-{max(earlier) + 1}.json" if earlier else "manifest.json"
            self.folder.write(name, json.dumps(manifest, indent=1).encode())
        for name, source in campaign.files.items():
            if self._input(name, source.sha256) is None:
                self.folder.write(f"inputs/{source.sha256}", source.data)
        for table in (table for table in TABLES if table != "curves" or campaign.curve_columns):
            self.folder.make_folder(table)
            if earlier:
                self._announce_columns(table, json.loads(self.folder.read(earlier[min(earlier)])))

    def _announce_columns(self, table: str, first: Manifest) -> None:
        schema, name = self.schema(table), f"{table}/{COLUMNS_FILE}"
        if schema.names != list(first[TABLES[table]]):
            data = encoded(schema.empty_table())
            if not self.folder.is_file(name) or self.folder.read(name) != bytes(data):
                self.folder.write(name, data)

    def _declare(self, schema: pa.Schema) -> None:
        """A metric's new columns go into the manifest before any shard has them."""
        if manifest := with_own_columns(self.manifest(), schema):
            earlier = self._manifests()
            self.folder.write(f"manifest-{max(earlier) + 1}.json", json.dumps(manifest, indent=1).encode())
            self._announce_columns("trials", json.loads(self.folder.read(earlier[min(earlier)])))

    def append(self, results: Sequence[Results]) -> list[str]:
        """Add rows, and return the new shards' names. Errors go apart, so that a retry rewrites no file."""
        joined = Results.joined(results)
        self._declare(joined.trials.schema)
        failed = pc.equal(joined.trials["status"], "error")
        number = 1 + max(
            (shard.number for shard in map(Shard.named, self.files("trials")) if shard), default=0
        )
        parts = [joined.tables]
        if pc.any(failed).as_py():
            errors = {
                name: table for name, table in joined.only(failed).tables.items() if name != "solutions"
            }
            parts = [joined.only(pc.invert(failed)).tables, errors]
        return [self._add_shard(number, tables) for tables in parts if len(tables["trials"])]

    def _add_shard(self, number: int, tables: dict[str, pa.Table]) -> str:
        """The file in trials/ goes last: its arrival is what makes the shard count."""
        files = {table: encoded(rows) for table, rows in tables.items()}
        name = Shard(number, {table: checksum(data) for table, data in files.items()}).name
        try:
            for table in reversed(files):
                self.folder.write(f"{table}/{name}", files[table])
        except OSError:
            if not self.folder.is_file(f"trials/{name}"):
                for table in files:
                    self.folder.delete(f"{table}/{name}")
            raise
        return name

    def set_aside(self, name: str, why: str) -> None:
        """Take a shard out of the tables, trials first, and keep its files in set-aside/."""
        label = f"{time.strftime('%Y%m%dT%H%M%SZ', time.gmtime())}-{uuid.uuid4().hex[:4]}-{why}"
        for table in TABLES:
            if name in self.folder.names(table):
                self.folder.move(f"{table}/{name}", f"set-aside/{label}-{table}-{name}")

"""What the text formats share: a versioned manifest, and exact TSV."""

import csv
import json
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

MANIFEST = "format.json"
VERSION = 1


def write_manifest(folder: Path, name: str, **contents: Any) -> None:
    manifest = {"format": name, "version": VERSION, **contents}
    (folder / MANIFEST).write_text(json.dumps(manifest, indent=2) + "\n")


def read_manifest(path: Path, name: str | None = None) -> dict[str, Any]:
    """A manifest of a version that we can read, and of the format ``name`` if given."""
    try:
        manifest = json.loads(path.read_bytes())
    except ValueError as error:
        raise ValueError(f"{MANIFEST} is not valid JSON: {error}") from error
    if not isinstance(manifest, dict) or not isinstance(manifest.get("version"), int):
        raise ValueError(f"{MANIFEST} does not state a format version.")
    if manifest["version"] > VERSION:
        raise ValueError(
            f"This is version {manifest['version']} of the format, and this q2-arc "
            f"reads up to version {VERSION}. Install a newer q2-arc."
        )
    if name is not None and manifest.get("format") != name:
        raise ValueError(
            f"{MANIFEST} describes {manifest.get('format')!r}, not {name!r}."
        )
    return manifest


def write_rows(path: Path, rows: Iterable[Sequence[Any]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, delimiter="\t", lineterminator="\n").writerows(rows)


def read_rows(path: Path) -> Iterator[list[str]]:
    """The header, then rows of its length. Cells stay text, so IDs stay exact."""
    with path.open(encoding="utf-8-sig", newline="") as file:
        reader = csv.reader(file, delimiter="\t")
        try:
            header = next(reader, None)
            if not header:
                raise ValueError(f"{path.name} is empty.")
            yield header
            for row in reader:
                if len(row) != len(header):
                    raise ValueError(
                        f"Line {reader.line_num} of {path.name} has {len(row)} cells, "
                        f"and its header has {len(header)}."
                    )
                yield row
        except (UnicodeDecodeError, csv.Error) as error:
            raise ValueError(f"{path.name} is not a TSV file: {error}") from error

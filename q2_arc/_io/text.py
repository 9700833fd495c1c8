"""What the text formats share: a versioned manifest, and exact TSV."""

import csv
import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path
from typing import Any

from q2_arc._io.replace import replacing_files
from q2_arc._io.versions import Description, Format

MANIFEST = "format.json"


@contextmanager
def saving(
    path: str | PathLike[str], form: Format, files: Iterable[str], **description: Any
) -> Iterator[Path]:
    """A folder to write ``files`` in. They reach ``path`` only if all goes well."""
    held: Any = form.name
    with suppress(OSError, ValueError):
        held = parse_manifest(Path(path, MANIFEST)).get("format")
    if held != form.name:
        raise FileExistsError(
            f"{path} holds an {held}, whose {MANIFEST} would be lost. Save the "
            f"{form.name} in a folder of its own."
        )
    manifest = {"format": form.name, "version": form.version, **description}
    with replacing_files(path, [MANIFEST, *files]) as folder:
        (folder / MANIFEST).write_text(json.dumps(manifest, indent=2) + "\n")
        yield folder


def parse_manifest(path: Path) -> Description:
    """A manifest as it was written."""
    try:
        manifest = json.loads(path.read_bytes())
    except ValueError as error:
        raise ValueError(f"{MANIFEST} is not valid JSON: {error}") from error
    if not isinstance(manifest, dict) or not isinstance(manifest.get("version"), int):
        raise ValueError(f"{MANIFEST} does not state a format version.")
    return manifest


def read_manifest(folder: Path, form: Format) -> Description:
    """The manifest of a folder of this format, as the current version has it."""
    if folder.is_file():
        raise ValueError(
            f"{folder} is a file, and an {form.name} is a folder. If it is an "
            "artifact, export it first (qiime tools export)."
        )
    manifest = parse_manifest(folder / MANIFEST)
    if manifest.get("format") != form.name:
        raise ValueError(
            f"{MANIFEST} describes {manifest.get('format')!r}, not {form.name!r}."
        )
    return form.migrate(manifest, manifest["version"])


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

"""Where a report keeps its records: in the page while they are few, and then in side files."""

import zlib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from yure.report import page
from yure.report.encoding import Packed, to_json
from yure.report.packing import packed
from yure.report.views import Record
from yure.storage.writing import free_path, write_file

# A page of this many characters more still opens at once, and can be sent by mail.
_MOST_IN_PAGE = 8_000_000
# A side file is loaded whole when one of its records is opened.
_MOST_IN_SIDE_FILE = 2_000_000


class _Stored(NamedTuple):
    name: str
    json: str


def store(folder: Path, records: Iterable[Record], declared_units: Mapping[str, str]) -> str:
    """Write the side files, if any are needed, and return the page's part: the first records and the index."""
    batches = _batches(_stored(record, declared_units) for record in records)
    inside = next(batches)
    parts = [_write_side_file(folder, number, batch) for number, batch in enumerate(batches, 1)]
    index = to_json({"inside": [record.name for record in inside], "parts": parts})
    templates = [page.template("record", record.json) for record in inside]
    return "".join([page.template("index", index), *templates])


def _stored(record: Record, declared_units: Mapping[str, str]) -> _Stored:
    views = packed(record.views, declared_units)
    return _Stored(record.name, to_json({"about": record.about, "views": views}))


def _batches(records: Iterable[_Stored]) -> Iterator[list[_Stored]]:
    """The page's records, which may be none, and then those of each side file."""
    batch: list[_Stored] = []
    room = _MOST_IN_PAGE
    for record in records:
        if len(record.json) > room:
            yield batch
            batch, room = [], _MOST_IN_SIDE_FILE
        batch.append(record)
        room -= len(record.json)
    yield batch


def _write_side_file(folder: Path, number: int, records: list[_Stored]) -> Packed:
    """Its checksum is also in the page, which thus never shows the records of another run."""
    contents = ",\n".join(record.json for record in records)
    checksum = zlib.crc32(contents.encode(errors="backslashreplace"))
    path = free_path(folder / "figures" / f"records_{number}.js")
    write_file(path, f"recordsArrived({checksum}, [\n{contents}\n]);\n")
    names = [record.name for record in records]
    return {"file": path.relative_to(folder).as_posix(), "checksum": checksum, "names": names}

"""Joins rustdoc's descriptions of our crates: inline.py FROM_FOLDER TO_FOLDER.

cargo-semver-checks sees one crate at a time, and takes an item that is re-exported from another
for one that is gone. So each description gets the items of the crates that it uses, as if they lay
in a private module of its own. An item that has moved is then compared like any other.
"""

import json
import sys
from pathlib import Path
from typing import Any

Json = dict[str, Any]

# Each description numbers its items, and the crates that it mentions, from zero.
IDS_OF_A_CRATE = 10_000_000
# Every other number in an item is the id of an item.
WITHOUT_IDS = {"attrs", "crate_id", "span"}


def name_of(summary: Json) -> tuple[str, ...]:
    return (summary["kind"], *summary["path"])


def renumber(crate: Json, offset: int, homes: dict[tuple[str, ...], int]) -> None:
    """Gives a crate ids of its own, and calls another's items by the ids that they have there."""
    foreign = {
        int(old): homes[name_of(summary)]
        for old, summary in crate["paths"].items()
        if summary["crate_id"] != 0 and name_of(summary) in homes
    }

    def convert(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: it if key in WITHOUT_IDS else convert(it) for key, it in value.items()}
        if isinstance(value, list):
            return [convert(it) for it in value]
        return foreign.get(value, value + offset) if type(value) is int else value

    for table in ["index", "paths"]:
        rows = {int(old): row for old, row in crate[table].items() if int(old) not in foreign}
        crate[table] = {str(old + offset): convert(row) for old, row in rows.items()}
        for row in crate[table].values():
            row["crate_id"] += offset if row["crate_id"] else 0
    crate["root"] += offset
    others = crate["external_crates"].items()
    crate["external_crates"] = {str(int(old) + offset): other for old, other in others}


def main(source: Path, target: Path) -> None:
    crates = {path.stem: json.loads(path.read_bytes()) for path in sorted(source.glob("*.json"))}
    offsets = {name: number * IDS_OF_A_CRATE for number, name in enumerate(crates)}
    homes = {
        name_of(summary): int(old) + offsets[name]
        for name, crate in crates.items()
        for old, summary in crate["paths"].items()
        if summary["crate_id"] == 0
    }
    for name, crate in crates.items():
        renumber(crate, offsets[name], homes)

    target.mkdir(exist_ok=True)
    for name, crate in crates.items():
        mentioned = [other["name"] for other in crate["external_crates"].values()]
        parts = [crate, *(crates[other] for other in mentioned if other in crates)]
        joined = {
            table: {key: row for part in parts for key, row in part[table].items()}
            for table in ["index", "paths", "external_crates"]
        }
        (target / f"{name}.json").write_text(json.dumps(crate | joined), "utf-8")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))

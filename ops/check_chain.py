#!/usr/bin/env python3
"""Checks the hash chain of an export, and prints its head. It shares no code with indexlog.

Usage: check_chain.py LOG.jsonl. docs/log-format.md describes what it reads.
"""

import base64
import hashlib
import json
import sys
from collections.abc import Iterator
from pathlib import Path


def members(line: str) -> dict[str, str]:
    """Each member of a JSON object without spaces, as the text that it is written in."""
    found, place, decoder = {}, 0, json.JSONDecoder()
    while line[place] != "}":
        name, colon = decoder.raw_decode(line, place + 1)
        _, place = decoder.raw_decode(line, colon + 1)
        found[name] = line[colon + 1 : place]
    return found


def sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def require(condition: bool, fault: str) -> None:
    if not condition:
        raise ValueError(fault)


def check(lines: Iterator[bytes]) -> str:
    position, previous, is_committed = 0, "0" * 64, True
    try:
        title = json.loads(next(lines))
        require(title["indexlog"] == 1, "it is in another format")
        for position, line in enumerate(lines, 1):
            entry = members(line.decode())
            header = json.loads(entry["header"])
            require(header["position"] == position, "the entry is out of place")
            require(header["previous"] == previous, "the entry does not follow the one before")
            previous, is_committed = sha256(entry["header"].encode()), header["commit"]
            require(previous == json.loads(entry["hash"]), "the header does not match its hash")
            if "base64" in entry:
                payload = base64.b64decode(json.loads(entry["base64"]))
            elif "payload" in entry:
                payload = entry["payload"].encode()
            else:
                require("excerpt" in title, "the payload is missing")
                continue
            require(sha256(payload) == header["payload_sha256"], "the payload does not match its hash")
        require(position == title["entries"] and is_committed, "the log is cut short")
    except (ValueError, LookupError, TypeError, StopIteration) as fault:
        sys.exit(f"line {position + 1}: {str(fault) or 'there is none'}")
    return f"{position} entries, ending in {previous}"


if __name__ == "__main__":
    if len(sys.argv) != 2 or not Path(sys.argv[1]).is_file():
        sys.exit(__doc__)
    with open(sys.argv[1], "rb") as file:
        print(check(file))

"""Seeds that depend on what is being drawn, and never on who draws it or when."""

from hashlib import blake2b


def seed_for(*parts: object) -> int:
    return int.from_bytes(blake2b(repr(parts).encode(), digest_size=4).digest())

"""The folder that holds what a planner has dropped in, so that it outlasts a restart.

Everything is named by a digest of its content, and never by a name from a browser or a file.
"""

import hashlib
import json
import re
import tempfile
from collections.abc import AsyncIterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple, Self

from limitedstop.v1.planner_pb2 import DesignRequest
from limitedstop_service.compiling.cache_files import replace_whole
from limitedstop_service.compiling.parts import user_cache
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.gtfs.archive import MAX_FEED_BYTES
from limitedstop_service.files.text import MAX_FILE_BYTES, Doubt, printable
from limitedstop_service.web.messages import BadMessageError, Json, field

_ID = re.compile(r"[0-9a-f]{32}(\.[0-9a-z]{1,8})?")
_LONGEST_NAME = 200


class GoneError(Exception):
    """The page asks for something that is no longer in the folder."""


class Upload(NamedTuple):
    path: Path
    name: str  # as the planner knows it

    def as_json(self) -> Json:
        return {"id": self.path.name, "name": self.name}


class OpenRoute(NamedTuple):
    """A route as it was read, before any edit."""

    request: DesignRequest
    notes: list[str]  # on its files; some are `Doubt`s
    feed: Upload | None
    encoding: str | None  # of that feed


def usual_folder() -> Path:
    try:
        return user_cache() / "web"
    except RuntimeError:
        raise FileError("this user has no home folder; name a folder with --work-dir") from None


def digest_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


class Workspace:
    """`scratch` is a folder that lasts only as long as this."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.resolve()
        try:
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            for name in ("files", "routes", "rankings"):
                (self.folder / name).mkdir(mode=0o700, exist_ok=True)
            self._scratch = tempfile.TemporaryDirectory(
                prefix="limitedstop-", ignore_cleanup_errors=True
            )
        except OSError as error:
            raise FileError(f"cannot write {folder}: {error.strerror}") from None
        self.scratch = Path(self._scratch.name)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._scratch.cleanup()

    async def store(self, name: str, size: int, chunks: AsyncIterator[bytes]) -> Upload:
        """`size` is what the sender declares. Raises FileError beyond the limit for such a file."""
        name = printable(name)[-_LONGEST_NAME:] or "the file"
        ending = PurePosixPath(name).suffix.lower()
        limit = MAX_FEED_BYTES if ending == ".zip" else MAX_FILE_BYTES
        too_large = FileError(f"{name} is larger than the limit of {limit // 2**20:,} MiB")
        if size > limit:
            raise too_large
        digest, folder, partial = hashlib.sha256(), self.folder / "files", None
        try:
            with tempfile.NamedTemporaryFile(dir=folder, suffix=".partial", delete=False) as file:
                partial = Path(file.name)
                async for chunk in chunks:
                    if file.tell() + len(chunk) > limit:
                        raise too_large
                    digest.update(chunk)
                    file.write(chunk)
            stem = digest.hexdigest()[:32]
            path = folder / (stem + ending if _ID.fullmatch(stem + ending) else stem)
            if not path.exists():
                partial.replace(path)
        except OSError as error:
            raise FileError(f"cannot keep a copy of {name} in {folder}: {error.strerror}") from None
        finally:
            if partial is not None:
                partial.unlink(missing_ok=True)
        return Upload(path, name)

    def upload(self, message: Json) -> Upload:
        """The one that `as_json` gave. Raises GoneError."""
        name = printable(field(message, "name", str))[-_LONGEST_NAME:]
        path = self.folder / "files" / _checked(field(message, "id", str))
        if not path.is_file():
            raise GoneError(f"The copy of {name} is no longer kept. Drop the file in again.")
        return Upload(path, name)

    def keep(self, route: OpenRoute) -> str:
        """Returns its id, which is the same for the same request."""
        content = route.request.SerializeToString(deterministic=True)
        route_id = digest_of(content)
        about = {
            "notes": [[text, isinstance(text, Doubt)] for text in route.notes],
            "feed": route.feed.as_json() if route.feed else None,
            "encoding": route.encoding,
        }
        path = self.folder / "routes" / route_id
        if route.feed is None:
            with suppress(GoneError):  # it was opened with its feed before
                known = self.route(route_id)
                about.update(feed=known.feed and known.feed.as_json(), encoding=known.encoding)
        try:
            replace_whole(path.with_suffix(".binpb"), content)
            replace_whole(path.with_suffix(".json"), json.dumps(about).encode())
        except OSError as error:
            raise FileError(f"cannot write in {path.parent}: {error.strerror}") from None
        return route_id

    def route(self, route_id: str) -> OpenRoute:
        """Raises GoneError."""
        path = self.folder / "routes" / _checked(route_id)
        gone = GoneError("The copy of this route is no longer kept. Open its files again.")
        try:
            content = path.with_suffix(".binpb").read_bytes()
            about = json.loads(path.with_suffix(".json").read_bytes())
        except (OSError, ValueError):
            raise gone from None
        if digest_of(content) != route_id:
            raise gone
        feed = None
        with suppress(GoneError):
            feed = self.upload(about["feed"]) if about["feed"] else None
        notes = [Doubt(text) if is_doubt else text for text, is_doubt in about["notes"]]
        return OpenRoute(DesignRequest.FromString(content), notes, feed, about["encoding"])

    def ranking_folder(self, key: str) -> Path:
        return self.folder / "rankings" / digest_of(key.encode(errors="replace"))


def _checked(name: str) -> str:
    if not _ID.fullmatch(name):
        raise BadMessageError("that is no id")
    return name

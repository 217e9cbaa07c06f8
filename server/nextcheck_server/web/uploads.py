"""A file that comes as a request's body."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from fastapi import Request


@asynccontextmanager
async def uploaded_file(request: Request) -> AsyncIterator[Path]:
    """The body as a temporary file, which is deleted afterwards."""
    with TemporaryDirectory() as folder:
        path = Path(folder) / "upload"
        with path.open("wb") as file:
            async for piece in request.stream():
                file.write(piece)
        yield path

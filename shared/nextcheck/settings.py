"""Reading a TOML settings file into pydantic models, with errors that name the file, the key and the cure."""

import codecs
import difflib
import os
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, tzinfo
from functools import cache
from pathlib import Path
from typing import Annotated, Any, TypeVar
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    SecretStr,
    ValidationError,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)
from pydantic_core import ErrorDetails, InitErrorDetails, PydanticCustomError

from nextcheck.errors import InputError
from nextcheck.times import parse_duration, parse_time, to_datetime, to_us

Model = TypeVar("Model", bound=BaseModel)

MAX_FILE_BYTES = 32 * 2**20
_MOST_MISTAKES_SHOWN = 10


class Section(BaseModel):
    """A table of a settings file. It is immutable, and an unknown key is a mistake."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _know_every_key(cls, table: Any) -> Any:
        if isinstance(table, dict) and cls.model_config.get("extra") == "forbid":
            known = _keys_of(cls)
            for key in table:
                if key not in known:
                    raise mistake(key, f"unknown key; {suggest(key, known)}")
        return table


@cache
def _keys_of(model: type[BaseModel]) -> list[str]:
    return [field.alias or name for name, field in model.model_fields.items()]


def mistake(key: str, message: str) -> ValidationError:
    """The error for a table's validator to raise about one of its keys."""
    detail = InitErrorDetails(type=PydanticCustomError("setting", "{text}", {"text": message}), loc=(key,), input=None)
    return ValidationError.from_exception_data("settings", [detail])


def suggest(word: str, known: list[str]) -> str:
    """The cure for a misspelt name."""
    lowered = {name.lower(): name for name in known}
    if close := difflib.get_close_matches(word.lower(), lowered, n=1):
        return f"did you mean {lowered[close[0]]!r}?"
    return f"use one of {', '.join(known[:30])}" + (", ..." if len(known) > 30 else "") if known else "there are none"


def zone_named(name: str) -> tzinfo:
    """The time zone with an IANA name. Raises InputError when there is none."""
    try:
        return UTC if name.upper() == "UTC" else ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f'{name!r} is not a time zone; write a name like "Europe/Berlin"') from None


def _known_zone(name: str) -> str:
    zone_named(name)
    return name


def _duration(value: Any) -> timedelta:
    duration = value if isinstance(value, timedelta) else parse_duration(str(value))
    if duration < timedelta(0):
        raise ValueError("must not be negative")
    return duration


def _positive(duration: timedelta) -> timedelta:
    if not duration:
        raise ValueError("must be longer than zero")
    return duration


def _instant(value: Any, info: ValidationInfo) -> datetime:
    zone = (info.context or {}).get("zone", UTC)
    if isinstance(value, datetime):
        return to_datetime(to_us(value, zone))
    return to_datetime(parse_time(value.isoformat() if isinstance(value, date) else str(value), zone))


def _beside_file(path: Path, info: ValidationInfo) -> Path:
    return (info.context or {}).get("folder", Path()) / path.expanduser()


def _secret(value: Any, info: ValidationInfo) -> Any:
    if not isinstance(value, dict):
        return value
    if list(value) == ["env"]:
        if value["env"] not in os.environ:
            raise ValueError(f"the environment variable {value['env']} is not set; set it")
        return os.environ[value["env"]]
    if list(value) == ["file"]:
        return read_text(_beside_file(Path(value["file"]), info)).strip()
    raise ValueError('write { env = "VARIABLE" } or { file = "path" }')


#: Text such as "14d".
Duration = Annotated[timedelta, BeforeValidator(_duration)]
PositiveDuration = Annotated[Duration, AfterValidator(_positive)]
#: A TOML date or time, or ISO 8601 text, in the file's zone when it has none.
Instant = Annotated[datetime, BeforeValidator(_instant)]
#: A path relative to the settings file.
LocalPath = Annotated[Path, AfterValidator(_beside_file)]
#: `{ env = "VARIABLE" }`, `{ file = "path" }` or the text itself. It never shows in a repr or an error.
Secret = Annotated[SecretStr, BeforeValidator(_secret)]
ZoneName = Annotated[str, AfterValidator(_known_zone)]


def size_from(smallest_mb: int) -> WrapValidator:
    """For a ByteSize, which is text such as "500MB"."""

    def check(value: Any, parse: ValidatorFunctionWrapHandler) -> int:
        with suppress(ValueError):
            if (size := parse(value)) >= smallest_mb * 1_000_000:
                return size
        raise ValueError(f'write a size of {smallest_mb}MB or more, like "500MB" or "2GB"')

    return WrapValidator(check)


def read_text(path: Path) -> str:
    """A small text file in UTF-8, or in UTF-16 or UTF-32 with a byte-order mark. Raises InputError."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path and its permissions") from None
    if len(raw) > MAX_FILE_BYTES:
        raise InputError(f"{path}: is over {MAX_FILE_BYTES >> 20} MiB, too large for settings; check the path")
    encoding = "utf-8-sig"
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    try:
        return raw.decode(encoding).replace("\r\n", "\n").replace("\r", "\n")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: the text is not UTF-8; save the file as UTF-8") from None


def read_toml(path: Path) -> dict[str, Any]:
    """The tables of a TOML file. Raises InputError."""
    return parse_toml(read_text(path), path)


def parse_toml(text: str, path: Path) -> dict[str, Any]:
    """The same, for the file's text."""
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path}: not valid TOML: {error}; write key = value, with text in straight quotes and \\ as / in paths"
        ) from None
    except RecursionError:
        raise InputError(f"{path}: its lists or tables are nested too deeply; check the brackets") from None


def validate(model: type[Model], tables: Mapping[str, Any], path: Path, zone: tzinfo = UTC) -> Model:
    """Check the tables read from `path`. Raises InputError, listing each mistake by its key."""
    try:
        return model.model_validate(tables, context={"folder": path.absolute().parent, "zone": zone})
    except ValidationError as error:
        mistakes = error.errors()
        lines = [f"{path}: {_place(tables, one)}{_cure(one)}" for one in mistakes[:_MOST_MISTAKES_SHOWN]]
        if len(mistakes) > len(lines):
            lines.append(f"and {len(mistakes) - len(lines)} more")
        raise InputError("\n".join(lines)) from None


def load(model: type[Model], path: Path) -> Model:
    """Read and check a settings file. Raises InputError."""
    return validate(model, read_toml(path), path)


def of_type(table: Any, models: Mapping[str, Any], info: ValidationInfo) -> Any:
    """Validate a table as the model that its `type` key picks from `models`."""
    if isinstance(table, BaseModel):
        return table
    if not isinstance(table, dict):
        raise ValueError("must be a table with a type key")
    name = table.get("type")
    if not isinstance(name, str) or name not in models:
        problem = "missing" if name is None else f"{name!r} is unknown"
        raise mistake("type", f"{problem}; {suggest(str(name or ''), list(models))}")
    return models[name].model_validate(table, context=info.context)


def _place(tables: Any, error: ErrorDetails) -> str:
    """The key's path. An item of a list goes by its id or name where it has one, else by its place from 1."""
    place, table = "", tables
    for step in error["loc"]:
        if isinstance(step, int) and isinstance(table, list) and step < len(table):
            table = table[step]
            name = (table.get("id") or table.get("name")) if isinstance(table, dict) else None
            place += f"[{name!r}]" if isinstance(name, str) else f"[{step + 1}]"
        elif isinstance(table, dict) and step != "[key]":
            table = table.get(step)
            place += f".{step}"
    return f"{place.lstrip('.')}: " if place else ""


def _cure(error: ErrorDetails) -> str:
    if error["type"] == "missing":
        return "missing; add this key"
    if error["type"] in ("model_type", "dict_type"):
        return "must be a table of keys"
    if error["type"] in ("list_type", "tuple_type"):
        return "must be a list; for a list of tables, write the header in double brackets, [[like.this]]"
    return error["msg"].removeprefix("Value error, ").replace("Input should", "must").replace("String should", "must")

"""One site's share of the central database: a table for each view, with the column `site` in front."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import psycopg
from psycopg.sql import SQL, Composable, Identifier
from psycopg.types.json import Jsonb

from nextcheck_server.sync.changes import TREND_COLUMNS, Page
from nextcheck_server.sync.views import Row, View

_SITES = "CREATE TABLE {} (site text PRIMARY KEY, synced_at timestamptz, _progress jsonb NOT NULL DEFAULT '{{}}')"
_LOST_RECORDS = (
    "CREATE TABLE {} (site text NOT NULL, lost_at timestamptz NOT NULL DEFAULT now(), record jsonb NOT NULL)"
)
_OWN_TABLES = {"sites": _SITES, "lost_records": _LOST_RECORDS}


@dataclass
class Progress:
    """How far a site has been copied. It is committed together with the rows."""

    v: int = 1
    store: str | None = None
    opening: str = ""
    marks: list[int] = field(default_factory=list)
    #: Of what each view held, and of the elements' assets and kinds.
    digests: dict[str, int] = field(default_factory=dict)


class Central:
    """Methods raise psycopg.Error. All but `prepare` belong inside a transaction that began with `take_progress`."""

    def __init__(self, connection: psycopg.Connection[Any], schema: str, site: str) -> None:
        self.connection, self.site, self._schema = connection, site, schema

    def prepare(self, views: Iterable[View]) -> None:
        """Add the tables and columns that are missing. Sites that run different releases can share the tables."""
        with self.connection.transaction():
            self.connection.execute("SELECT pg_advisory_xact_lock(hashtext(%s))", [f"nextcheck {self._schema}"])
            if not self.connection.execute("SELECT 1 FROM pg_namespace WHERE nspname = %s", [self._schema]).fetchone():
                self.connection.execute(SQL("CREATE SCHEMA {}").format(Identifier(self._schema)))
            present = defaultdict(set)
            for table, column in self.connection.execute(
                "SELECT table_name, column_name FROM information_schema.columns WHERE table_schema = %s", [self._schema]
            ):
                present[table].add(column)
            for name, statement in _OWN_TABLES.items():
                if name not in present:
                    self._run(statement, name)
            for view in views:
                self._extend(view, present[view.name])

    def take_progress(self) -> Progress:
        """It stays locked until the transaction ends, so two syncs of one site take turns."""
        self._run("INSERT INTO {} (site) VALUES (%(site)s) ON CONFLICT DO NOTHING", "sites")
        ((saved,),) = self._run("SELECT _progress FROM {} WHERE site = %(site)s FOR UPDATE", "sites")
        return Progress(**{key: value for key, value in saved.items() if key in Progress.__annotations__})

    def save_progress(self, progress: Progress, *, complete: bool) -> None:
        self._run(
            "UPDATE {} SET _progress = %(progress)s, synced_at = CASE WHEN %(complete)s THEN now() ELSE synced_at END "
            "WHERE site = %(site)s",
            "sites",
            progress=Jsonb(asdict(progress)),
            complete=complete,
        )

    def clear(self, table: str) -> int:
        return self._run("DELETE FROM {} WHERE site = %(site)s", table).rowcount

    def keep_lost_records(self, kept_keys: Iterable[int]) -> int:
        """Save the entries of the log that the site no longer has: this may be the only copy of them."""
        return self._run(
            "INSERT INTO {} (site, record) SELECT site, to_jsonb(log) - 'site' - '_key' FROM {} log "
            "WHERE site = %(site)s AND _key NOT IN (SELECT unnest(%(keys)s::bigint[]))",
            "lost_records",
            Identifier(self._schema, "maintenance_log"),
            keys=list(kept_keys),
        ).rowcount

    def mirror(self, view: View, rows: Mapping[int, Row]) -> int:
        """Make the site's rows these, and give the number that were added or deleted."""
        present = {key for (key,) in self._run("SELECT _key FROM {} WHERE site = %(site)s", view.name)}
        new = [(key, *row) for key, row in rows.items() if key not in present]
        deleted = self._delete(view.name, present - rows.keys())
        return deleted + self._copy(Identifier(self._schema, view.name), ["_key", *view.columns], new)

    def update_trends(self, rows: Sequence[Row]) -> int:
        if not rows:
            return 0
        self._run("CREATE TEMP TABLE new_trends (LIKE {}) ON COMMIT DROP", "trends")
        self._copy(Identifier("pg_temp", "new_trends"), TREND_COLUMNS, rows)
        return self._run(
            "INSERT INTO {} AS old SELECT * FROM pg_temp.new_trends ON CONFLICT (site, channel, start) DO UPDATE "
            "SET n = excluded.n, mean = excluded.mean, min = excluded.min, max = excluded.max "
            "WHERE (old.n, old.mean, old.min, old.max) <> (excluded.n, excluded.mean, excluded.min, excluded.max)",
            "trends",
        ).rowcount

    def update_history(self, page: Page) -> int:
        added = self._copy(Identifier(self._schema, "assessment_history"), page.history_columns, page.history)
        return added + self._delete("assessment_history", page.dropped)

    def relabel_history(self, elements: Sequence[Row]) -> int:
        """An element's history goes by its present asset and kind."""
        ids, assets, kinds = ([row[place] for row in elements] for place in range(3))
        return self._run(
            "UPDATE {} old SET asset = new.asset, kind = new.kind "
            "FROM unnest(%(ids)s::text[], %(assets)s::text[], %(kinds)s::text[]) new (id, asset, kind) "
            "WHERE site = %(site)s AND element = new.id "
            "AND (old.asset, old.kind) IS DISTINCT FROM (new.asset, new.kind)",
            "assessment_history",
            ids=ids,
            assets=assets,
            kinds=kinds,
        ).rowcount

    def _extend(self, view: View, present: set[str]) -> None:
        if not present and view.name == "trends":
            self._run(
                "CREATE TABLE {} (site text, channel text, start timestamptz, PRIMARY KEY (site, channel, start))",
                "trends",
            )
        elif not present:
            self._run("CREATE TABLE {} (site text, _key bigint, PRIMARY KEY (site, _key))", view.name)
        for column, kind in view.columns.items():
            if column not in present:
                self._run("ALTER TABLE {} ADD COLUMN IF NOT EXISTS {} {}", view.name, Identifier(column), SQL(kind))
        if not present and view.name == "assessment_history":
            self._run("CREATE INDEX ON {} (site, element, assessed_at)", view.name)

    def _delete(self, table: str, keys: Iterable[int]) -> int:
        statement = "DELETE FROM {} WHERE site = %(site)s AND _key = ANY(%(keys)s::bigint[])"
        return self._run(statement, table, keys=list(keys)).rowcount

    def _copy(self, table: Identifier, columns: Sequence[str], rows: Sequence[Row]) -> int:
        names = SQL(", ").join(map(Identifier, ["site", *columns]))
        with self.connection.cursor().copy(SQL("COPY {} ({}) FROM STDIN").format(table, names)) as copy:
            for row in rows:
                copy.write_row((self.site, *row))
        return len(rows)

    def _run(self, statement: str, table: str, *parts: Composable, **values: Any) -> psycopg.Cursor[Any]:
        query = SQL(statement).format(Identifier(self._schema, table), *parts)
        return self.connection.execute(query, {"site": self.site, **values})

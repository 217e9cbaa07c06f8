"""Carrying out what a form asks for."""

import re
from collections.abc import Callable
from typing import Annotated, Any

import tomlkit
from pydantic import BaseModel, ConfigDict
from pydantic import Field as Described
from tomlkit.items import AoT, InlineTable

from nextcheck import wire
from nextcheck.errors import InputError
from nextcheck_server.plant.settings import Plant, plant_from
from nextcheck_server.setup.differences import name_of
from nextcheck_server.setup.editing import ConflictError, edit_settings
from nextcheck_server.web.setting_up import channels
from nextcheck_server.web.setting_up.destinations import url_for
from nextcheck_server.web.setting_up.fields import PROCESSES, SECTIONS, Field, FieldError, parsed
from nextcheck_server.web.setting_up.forms import PATHS, Form, Section, Settings, Table, label_of, process_of, value_at

Text = Annotated[str, Described(max_length=2000)]
_EXAMPLE = "example"


class Edit(BaseModel):
    model_config = ConfigDict(extra="forbid")

    section: Section
    name: Text = Described("", description="The element, kind, stop or route. Empty to add one.")
    process: Text = Described("", description="The label of a process of that element or kind, to edit that.")
    type: Text = Described("", description="trend or vibration, to add a process. An unknown element is added too.")
    values: dict[Text, Text] = Described({}, description="Text for each key that changes. Empty text takes it out.")
    was: dict[Text, Text] = Described(
        {}, description="The text that each had. If it has another now, the status is 409."
    )
    service: Text = Described("", description="email, webhook or chat, to say where a route leads.")
    destination: dict[Text, Text] = Described({}, description="The fields of that service.")
    role: Text = Described("none", description="What a new trend's channel measures, like vibration or running.")
    remove: bool = False
    for_all: bool = Described(False, description="A kind's elements give up their own values for these keys.")
    why: Text = ""
    author: Text = ""
    confirm: Text | None = Described(None, description="The `version` from the preview. Without it, nothing is saved.")


def carry_out(plant: Plant, edit: Edit, by: str) -> dict[str, Any]:
    """Preview the edit, or save it if it is confirmed. Raises InputError, which names the field where it can."""
    if edit.confirm and not edit.why.strip():
        raise InputError("say why you change it; that is kept with the change")
    editor = _Editor(plant, edit)
    try:
        return edit_settings(plant, editor.change, by=by, why=edit.why, preview=not edit.confirm, version=edit.confirm)
    except (FieldError, ConflictError):
        raise
    except InputError as error:
        raise editor.as_field_error(error) from None


class _Editor:
    def __init__(self, plant: Plant, edit: Edit) -> None:
        self._plant, self._edit, self._name = plant, edit, edit.name
        self._fields: tuple[Field, ...] = ()

    def change(self, document: tomlkit.TOMLDocument) -> None:
        edit, self._settings = self._edit, Settings(document, self._plant.path, self._plant.zone)
        form = self._form()
        self._fields = form.fields
        for field in form.fields:
            if (now := form.own.get(field.key, "")) != edit.was.get(field.key, now):
                raise ConflictError(f"{field.label}: somebody else has changed it to {now!r}; load the page again")
        is_new = not edit.name and edit.section != "plant"
        values = parsed(form.fields, edit.values, self._plant.zone, whole=is_new)
        if edit.section == "route" and (is_new or edit.service):
            values["url"] = url_for(edit.service, edit.destination)
        if is_new:
            self._add(values.pop(form.fields[0].key))
        if edit.remove:
            self._remove(form)
        elif edit.role != "none" and (edit.section, edit.type) == ("element", "trend"):
            plant = plant_from(document.unwrap(), self._plant.path)
            channels.give(plant, self._settings.items("element"), edit.name, values.get("channel") or "", edit.role)
        elif form.type:
            self._set_process(form, values)
        else:
            self._set(values)
        if edit.section in ("plant", "kind") and not edit.remove:
            self._try_templates()

    def as_field_error(self, error: InputError) -> InputError:
        first = str(error).partition("\n")[0]
        match = re.fullmatch(rf"{re.escape(str(self._plant.path))}: ([\w.]+(?:\[.*?\][\w.]*)*): (.*)", first)
        if not match:
            return error
        place, problem = re.sub(r"\[\d+\]$", "", match[1]), match[2].replace("add this key", "fill it in")
        owner = re.match(r"\w+(?:\.\w+)?\['(.*?)'\]", place)
        for field in self._fields if not self._edit.remove else ():
            if f".{place}".endswith(f".{field.key.removeprefix('defaults.')}"):
                is_other = owner and owner[1] not in (self._name, _EXAMPLE)
                return FieldError(field, f"{problem} (for {owner[1]})" if owner and is_other else problem)
        return InputError(f"that would leave a mistake in {place}: {problem}")

    def _form(self) -> Form:
        edit = self._edit
        if not (edit.process or edit.type):
            return self._settings.form(edit.section, edit.name)
        if edit.section not in ("element", "kind") or not edit.name:
            raise InputError("name the element or the kind that the process belongs to")
        if edit.process:
            return self._settings.process_form(edit.section, edit.name, edit.process)
        if edit.type not in PROCESSES:
            raise InputError(f"{edit.type!r} cannot be set on the page; it can add {' or '.join(PROCESSES)}")
        if edit.section == "element" and edit.name not in self._settings.items("element"):
            self._add(edit.name)["asset"] = edit.name
        return Form(edit.section, edit.name, PROCESSES[edit.type], {}, {}, type=edit.type)

    def _add(self, name: str) -> Table:
        section, field = self._edit.section, SECTIONS[self._edit.section][0]
        try:
            self._name = wire.check_name(name)
        except ValueError as error:
            raise FieldError(field, str(error)) from None
        if name in self._settings.items(section):
            raise FieldError(field, f"{name!r} is there already; choose another name")
        if section == "kind":
            return self._table()
        *above, key = PATHS[section]
        return _append(_descend(self._settings.tables, above), key, {field.key: name})

    def _table(self) -> Table:
        if self._edit.section == "kind":
            return _descend(self._settings.tables, ["kinds", self._name])
        return self._settings.item(self._edit.section, self._name)

    def _elements_to_reset(self) -> list[Table]:
        """The elements of the edited kind, if they are to give up their own values."""
        return self._settings.members(self._name) if self._edit.section == "kind" and self._edit.for_all else []

    def _set(self, values: dict[str, Any]) -> None:
        table = self._table()
        if given := {key.partition(".")[2]: values.pop(key) for key in [*values] if key.startswith("running.")}:
            # An element's `running` replaces its kind's whole, so the half that is not given comes along.
            before = self._settings.in_force(self._edit.section, self._name).get("running") or {}
            running = ({"channel": before} if isinstance(before, str) else before) | given
            values["running"] = tomlkit.inline_table()
            values["running"].update({key: value for key, value in running.items() if value is not None})
            if given.get("channel", "") is None or not values["running"]:
                values["running"] = None
        for path, value in values.items():
            *above, key = path.split(".")
            _put(_descend(table, above), key, value)
            for element in self._elements_to_reset():
                _put(element, key, None)

    def _set_process(self, form: Form, values: dict[str, Any]) -> None:
        label = form.process or self._new_label(form, str(values.get("channel") or values.get("sensor") or ""))
        table, naming = self._table(), {"type": form.type} | ({"name": label} if label != form.type else {})
        process = process_of(table, label) or _append(table, "processes", naming)
        for key, value in values.items():
            _put(process, key, value)
            for element in self._elements_to_reset():
                _put(process_of(element, label) or {}, key, None)

    def _new_label(self, form: Form, source: str) -> str:
        taken, own = self._settings.process_types(form.section, form.name), source.partition("/")[2] or form.type
        labels = [form.type, own, *(f"{own} {number}" for number in range(2, len(taken) + 3))]
        return next(label for label in labels if label not in taken)

    def _remove(self, form: Form) -> None:
        if not form.removable:
            raise InputError("it is not set here, so it cannot be removed here; remove it from the kind")
        if form.process:
            for table in [self._table(), *self._elements_to_reset()]:
                _drop(table, "processes", lambda process: label_of(process) == form.process)
        elif form.section != "kind":
            *above, key = PATHS[form.section]
            _drop(_descend(self._settings.tables, above), key, lambda table: name_of(table) == form.name)
        elif members := self._settings.members(form.name):
            raise InputError(f"{name_of(members[0])} is still of this kind; give its elements another kind first")
        else:
            del self._settings.tables["kinds"][form.name]

    def _try_templates(self) -> None:
        """A template is checked only through an element, so one that has none yet gets an example."""
        tables = self._settings.tables.unwrap()
        if self._settings.members(self._name) if self._name else value_at(tables, "elements"):
            return
        example = dict.fromkeys(("id", "asset", "gateway"), _EXAMPLE) | ({"kind": self._name} if self._name else {})
        templates = {key: tables[key] for key in ("defaults", "kinds") if key in tables}
        try:
            plant_from(templates | {"elements": [example]}, self._plant.path)
        except InputError as error:
            # What is missing, the real elements may bring.
            if mistakes := [line for line in str(error).splitlines() if ": missing;" not in line]:
                raise InputError(mistakes[0]) from None


def _descend(table: Table, keys: list[str]) -> Table:
    """The table at this path, made if it is not there."""
    for key in keys:
        if key not in table:
            is_inline = isinstance(table, InlineTable)
            table[key] = tomlkit.inline_table() if is_inline else tomlkit.table(key in ("kinds", "alerts"))
        table = table[key]
    return table


def _put(table: Table, key: str, value: Any) -> None:
    if value is not None:
        table[key] = value
    elif key in table:
        del table[key]


def _append(table: Table, key: str, keys: dict[str, Any]) -> Table:
    if key not in table:
        table[key] = tomlkit.array() if isinstance(table, InlineTable) else tomlkit.aot()
    item = tomlkit.table() if isinstance(table[key], AoT) else tomlkit.inline_table()
    item.update(keys)
    table[key].append(item)
    if isinstance(table[key], AoT):
        item.trivia.indent = "\n"
    return table[key][-1]


def _drop(table: Table, key: str, is_meant: Callable[[Table], bool]) -> None:
    for index in [index for index, item in enumerate(table.get(key, ())) if is_meant(item)]:
        del table[key][index]
        if not table[key]:
            del table[key]

"""Which sheet holds the table, and whether it is a table at all."""

from leakmap.errors import refusal
from leakmap.findings import Kind
from leakmap.inputs.cells.words import squash
from leakmap.inputs.columns.headers import roles_in
from leakmap.inputs.files.layout import HEADER_WITHIN, Header, count_values, find_header, words_of
from leakmap.inputs.files.sheets import Sheet
from leakmap.inputs.files.source import Source, choice_of_layers
from leakmap.journal import Journal
from leakmap.quantities import ROLES
from leakmap.settings import Reading

BY_DMA = ("balance", "night_flow", "zones")
"""The inputs that have a row for each DMA, and that people lay out by hand."""
_FORM_WITHIN = 200


def choose_sheet(sheets: dict[str, Sheet], source: Source, reading: Reading, journal: Journal) -> str:
    """The one sheet in view that could be the table. Any other that is like it is named."""
    if source.layer is not None:
        for index, name in enumerate(sheets):
            if source.layer in (name, index):
                return name
        raise refusal(source.label, f'there is no sheet "{source.layer}".', *choice_of_layers(source.label, sheets))
    if reading.name in BY_DMA and {"leakmap_run", "balance"} <= sheets.keys():  # a result of our own
        return "balance"
    if "leakmap_run" in sheets:  # its summary is for reading, and is rounded
        sheets = {name: sheet for name, sheet in sheets.items() if name != "summary"}
    headers = {name: header for name, sheet in sheets.items() if (header := find_header(sheet, reading)).width}
    if not headers:
        raise refusal(source.label, "the table is empty.")
    tables = [name for name in headers if _is_table(sheets[name], headers[name])]
    most = max(len(header.roles) for header in headers.values())
    known = [name for name in headers if most and len(headers[name].roles) >= min(most, 2)]
    rivals = [name for name in headers if name in known or (most < 2 and name in tables)] or list(headers)
    in_view = [name for name in rivals if not sheets[name].hidden]
    if len(in_view) != 1:
        if not any(name in tables and not _is_form(sheets[name], headers[name], reading) for name in rivals):
            for name in rivals:
                refuse_form(sheets[name], headers[name], f'{source.label}, sheet "{name}"', reading)
        cause = "several sheets could be the table." if in_view else "only a hidden sheet could be the table."
        raise refusal(source.label, cause, *choice_of_layers(source.label, dict.fromkeys(rivals + tables)))
    (chosen,) = in_view
    for name, header in headers.items():
        if name != chosen and (name in rivals or name in tables or _alike(header, headers[chosen])):
            which = "hidden sheet" if sheets[name].hidden else "sheet"
            detail = f'The {which} "{name}" also holds a table. Only "{chosen}" was read.'
            journal.find(Kind.unused_sheet, reading.name, source.label, detail)
    return chosen


def refuse_form(sheet: Sheet, header: Header, label: str, reading: Reading) -> None:
    if _is_form(sheet, header, reading):
        raise refusal(
            label,
            "this is a form or a table on its side, not a table with the names of its columns in one row.",
            "Copy its figures to a new sheet with a row for each DMA and period, under headers such as dma_id, year, "
            "system_input_m3 and billed_metered_m3. Paste Special, Transpose turns a table on its side.",
        )


def _is_form(sheet: Sheet, header: Header, reading: Reading) -> bool:
    """Whether the names of quantities stand in several rows, or the best header is itself a label and its values."""
    if reading.name not in BY_DMA:
        return False
    amounts = {quantity.name for quantity in ROLES[reading.name] if quantity.numeric}
    lines = [words_of(cells) for _, cells in sheet.rows[:_FORM_WITHIN]]
    in_header = header.roles & amounts
    values = count_values(header.names)
    if len(in_header) > 2 or (in_header and header.roles > in_header and not values):
        return False
    labels = roles_in(list({word.rstrip(": ") for line in lines for word in line if word}), reading) & amounts
    if len(labels) > max(1, len(in_header)):
        return True
    return not header.roles and len(lines) > 1 and 2 * values >= header.width > 1


def _is_table(sheet: Sheet, header: Header) -> bool:
    """Notes and lists have no row with several numbers or dates."""
    rows = sheet.rows[header.body : header.body + HEADER_WITHIN]
    return header.width > 1 and any(count_values(words_of(cells)) > 1 for _, cells in rows)


def _alike(one: Header, other: Header) -> bool:
    shared = {squash(name) for name in one.names if name} & {squash(name) for name in other.names}
    return 2 * len(shared) > other.width

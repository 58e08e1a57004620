"""The text of an .inp file, made safe for the toolkit with every line kept in its place."""

import re

_NOT_ASCII = re.compile(r'(?<![^ \t\n;"])[^ \t\n;"]*[^\x00-\x7f][^ \t\n;"]*')
_ALIAS = re.compile(r"~(\d+)~")
# These options read or write other files, which are none of a pressure run's business.
_FILE_OPTIONS = {"[OPTIONS": r"HYDR\w*[ \t]+(?:USE|SAVE)|MAP\w*", "[REPORT": r"FILE\w*"}
_REPORTED = re.compile(r"Error (\d+): *(.*?)(?: in (\[\w+\]) section)?:? *$")


class InpText:
    def __init__(self, text: str) -> None:
        self._lines = text.split("\n")
        self._words: dict[str, int] = {}
        # EPANET allows an id 31 bytes, and its Python binding decodes only UTF-8. So other words get an ASCII alias.
        if not text.isascii():
            text = _NOT_ASCII.sub(lambda word: f"~{self._words.setdefault(word[0], len(self._words))}~", text)
        sections = re.split(r"(?m)^(?=[ \t]*\[)", text)
        for index, section in enumerate(sections):
            for name, option in _FILE_OPTIONS.items():
                if section.lstrip()[: len(name)].upper() == name:
                    sections[index] = re.sub(rf"(?im)^(?=[ \t]*(?:{option})[ \t])", ";", section)
        self.ascii = "".join(sections) + "\n"
        self._originals = list(self._words)

    def restore(self, text: str) -> str:
        """An id, tag or message as the user's file spells it."""
        if not self._originals:
            return text
        return _ALIAS.sub(
            lambda alias: self._originals[int(alias[1])] if int(alias[1]) < len(self._originals) else alias[0], text
        )

    def explain(self, report: str, label: str) -> str | None:
        """The first error in EPANET's report, with its line in the user's file."""
        lines = [line.strip() for line in report.splitlines()]
        errors = [(i, found) for i, line in enumerate(lines) if (found := _REPORTED.search(line)) and found[1] != "200"]
        if not errors:
            return None
        index, found = errors[0]
        code, cause, section = found.groups()
        quoted = lines[index + 1] if index + 1 < len(lines) and lines[index].endswith(":") else ""
        number = self._line_of(quoted, section, last=code == "215") if quoted else self._definition(cause)
        place = f"{label}, line {number}" if number else label
        shown = f': "{" ".join(self._lines[number - 1].split())}"' if number else ""
        more = f", and {len(errors) - 1} more" if len(errors) > 1 else ""
        cause = self.restore(" ".join(cause.split())) + (f" in {section}" if section else "")
        return (
            f"{place}: EPANET refuses the model: {cause}{shown} (error {code}{more}). Correct it, "
            "and check it in EPANET."
        )

    def _line_of(self, quoted: str, section: str | None, last: bool) -> int | None:
        numbers, current = [], ""
        words = quoted.partition(";")[0].split()
        for number, line in enumerate(self.ascii.split("\n"), 1):
            current = line.strip().upper() if line.lstrip().startswith("[") else current
            if line.partition(";")[0].split() == words and current.startswith((section or "")[:5]):
                numbers.append(number)
        return numbers[-1 if last else 0] if numbers else None

    def _definition(self, cause: str) -> int | None:
        """For an error that names only an object, such as an unconnected node: the line that defines it."""
        sections = (
            "JUNC|TANK|RESE"
            if "node" in cause
            else "CURV"
            if "curve" in cause and "pump" not in cause
            else "PUMP|VALV|PIPE"
        )
        name, current = cause.split()[-1:], ""
        for number, line in enumerate(self.ascii.split("\n"), 1):
            current = line.strip().upper() if line.lstrip().startswith("[") else current
            if line.split()[:1] == name and re.match(rf"\[({sections})", current):
                return number
        return None

"""The text of an .inp file, made safe for the toolkit with every line kept in its place."""

import re
from collections import defaultdict

from leakmap.errors import Problem, remedy

_NOT_ASCII = re.compile(r'(?<![^ \t\n;"])[^ \t\n;"]*[^\x00-\x7f][^ \t\n;"]*')
_ALIAS = re.compile(r"~(\d+)~")
_WORD = r'"[^"\n]*"|\S+'
# Lines that EPANET is not shown: options that read or write other files, and tags, since 2.3 refuses a stale one.
_HIDDEN = {"[OPTI": r"HYDR\w*[ \t]+(?:USE|SAVE)|MAP", "[REPO": "FILE", "[TAGS": r"[^\s\[]"}
_REPORTED = re.compile(r"Error (\d+): *(.*?)(?: in (\[\w+\]) section)?:? *$")


class InpText:
    def __init__(self, text: str) -> None:
        self._lines = text.split("\n")
        self._words: dict[str, int] = {}
        # EPANET allows an id 31 bytes, and its Python binding decodes only UTF-8. So other words get an ASCII alias.
        if not text.isascii():
            text = _NOT_ASCII.sub(lambda word: f"~{self._words.setdefault(word[0], len(self._words))}~", text)
        sections = re.split(r"(?m)^(?=[ \t]*\[)", re.split(r"(?im)^[ \t]*\[END", text)[0])
        self._sections: dict[str, str] = defaultdict(str)
        for index, section in enumerate(sections):
            name = section.lstrip()[:5].upper()
            self._sections[name] += re.sub(";.*", "", section)
            if name in _HIDDEN:
                sections[index] = re.sub(rf"(?im)^(?=[ \t]*(?:{_HIDDEN[name]}))", ";", section)
        self.ascii = "".join(sections) + "\n"
        self._originals = list(self._words)

    def tags(self, kind: str, ids: list[str]) -> list[str]:
        """The tag of each NODE or LINK, or an empty text."""
        lines = re.findall(rf"(?im)^[ \t]*{kind}\w*[ \t]+({_WORD})[ \t]+(\S.*)", self._sections["[TAGS"])
        tags = {name.strip('"'): self.restore(tag.strip().strip('"')) for name, tag in lines}
        return [tags.get(name, "") for name in ids]

    def pump_powers(self) -> dict[str, float]:
        """The rating of each constant-power pump, in the file's own unit."""
        rated = re.findall(
            rf"(?im)^[ \t]*({_WORD})(?:[ \t]+\S+){{2,}}[ \t]+POWER\w*[ \t]+([\d.eE+-]+)", self._sections["[PUMP"]
        )
        return {name.strip('"'): float(power) for name, power in rated}

    def version_doubt(self, metric: bool) -> str | None:
        """Unlike 2.3, EPANET 2.2 ignores a pressure unit foreign to the flow unit, and applies kPa to emitters."""
        options = self._sections["[OPTI"].upper()
        stated = re.findall(r"(?m)^[ \t]*PRES\w*[ \t]+(PSI|KPA|METERS)", options)
        if not stated or "BACKFLOW" in options or "[LEAK" in self._sections:  # 2.3 writes these two
            return None
        has = {name: len(self._sections[name].split()) > 1 for name in ("[EMIT", "[VALV", "[CONT", "[RULE")}
        said = f"With Pressure {stated[-1]}, EPANET 2.2 and 2.3 read its"
        is_foreign = metric == (stated[-1] == "PSI")
        if is_foreign and re.findall(r"(?m)^[ \t]*DEMA\w*[ \t]+MODE\w*[ \t]+(\w{3})", options)[-1:] == ["PDA"]:
            return f"{said} pressure-driven demands differently."
        if any(has.values()) if is_foreign else stated[-1] == "KPA" and has["[EMIT"]:
            return f"{said} valve or emitter settings differently."
        return None

    def restore(self, text: str) -> str:
        """An id, tag or message as the user's file spells it."""
        if not self._originals:
            return text
        return _ALIAS.sub(
            lambda alias: self._originals[int(alias[1])] if int(alias[1]) < len(self._originals) else alias[0], text
        )

    def explain(self, report: str, label: str) -> Problem | None:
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
        cause = f"EPANET refuses the model: {cause}{shown} (error {code}{more})."
        return Problem(place, cause, remedy("Correct it, and check it in EPANET."))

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

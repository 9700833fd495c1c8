"""The works in ``citations.bib``, as a paper cites and lists them."""

import re
from dataclasses import dataclass
from importlib import resources


@dataclass(frozen=True)
class Reference:
    """One entry: its BibTeX, and its fields as plain text."""

    bibtex: str
    fields: dict[str, str]

    @property
    def short(self) -> str:
        """``Wang 2015``, ``Bhattacharya and Dunson 2011`` or ``Bolyen et al. 2019``."""
        names = [name.split(",")[0] for name in self.fields["author"].split(" and ")]
        who = " and ".join(names) if len(names) < 3 else f"{names[0]} et al."
        year = self.fields.get("year")
        return f"{who} {year}" if year else f"{who}, unpublished"

    @property
    def full(self) -> str:
        authors = "; ".join(self.fields["author"].split(" and "))
        form = (
            "{who} ({year}). {title}. {journal} {volume}({number}), {pages}. doi:{doi}"
            if "journal" in self.fields
            else "{who}. {title}. {note}."
        )
        return form.format(who=authors.replace("; others", " et al."), **self.fields)


def references() -> dict[str, Reference]:
    """By key. The file has one field to a line, and a blank line between entries."""
    text = (resources.files("q2_arc") / "citations.bib").read_text(encoding="utf-8")
    found = {}
    for entry in text.strip().split("\n\n"):
        key = entry[entry.index("{") + 1 : entry.index(",")]
        fields = re.findall(r"^ +(\w+) = \{(.*)\},?$", entry, re.MULTILINE)
        found[key] = Reference(entry, {name: _plain(value) for name, value in fields})
    return found


def _plain(latex: str) -> str:
    return re.sub("[{}]", "", latex.replace('\\"u', "ü").replace("--", "–"))

"""Lays out the report as one self-contained HTML page, or as a PDF of that page."""

import base64
import hashlib
import os
import re
from collections import ChainMap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from importlib import resources

import xarray as xr
from markupsafe import Markup

from atmrisk.drafts import write_whole
from atmrisk.report import kinds, literature, markup, reading, replay, units, wording
from atmrisk.report.blocks import Block, Bullets, Heading, Part, Picture
from atmrisk.report.figures import canvas
from atmrisk.report.kinds.contract import Section
from atmrisk.report.kinds.estimated import FINDING
from atmrisk.report.sections import annex, grounds, provenance, verdicts

Results = xr.Dataset | Iterable[xr.Dataset]
_Sections = dict[str, list[tuple[Block, xr.Dataset]]]

_TITLE_KEYS = ("title", "author", "organisation", "reference", "revision")
_REPEATING = Section("How to repeat it", provenance.blocks)
_SCRIPT = resources.files("atmrisk.report") / "templates" / "replay.js"


def write_html(
    results: Results, path: str | os.PathLike[str], *, title_block: Mapping[str, str] | None = None
) -> None:
    """Writes the report as one self-contained HTML page.

    Args:
        results: One result, or several that are to share a report.
        path: The file to write.
        title_block: Any of `title`, `author`, `organisation`, `reference` and `revision`, in place
            of those that the results have.

    Examples:
        >>> import atmrisk
        >>> result = atmrisk.assess(atmrisk.load("scenarios/crossing.toml"))  # doctest: +SKIP
        >>> atmrisk.report.write_html(result, "crossing.html")  # doctest: +SKIP
    """
    write_whole(path, render(results, title_block=title_block).encode())


def write_pdf(
    results: Results, path: str | os.PathLike[str], *, title_block: Mapping[str, str] | None = None
) -> None:
    """Writes the report as a PDF of A4 pages. It needs the extra `pdf`.

    Args:
        results: One result, or several that are to share a report.
        path: The file to write.
        title_block: Any of `title`, `author`, `organisation`, `reference` and `revision`, in place
            of those that the results have.

    Examples:
        >>> import atmrisk
        >>> result = atmrisk.assess(atmrisk.load("scenarios/crossing.toml"))  # doctest: +SKIP
        >>> atmrisk.report.write_pdf(result, "crossing.pdf")  # doctest: +SKIP
    """
    write_whole(path, pdf(results, title_block))


def pdf(results: Results, title_block: Mapping[str, str] | None = None) -> bytes:
    try:
        from weasyprint import HTML
    except (ImportError, OSError) as error:
        raise ImportError(
            'a PDF needs WeasyPrint and the Pango library; install atmrisk with ".[pdf]", '
            "and Pango with your system's package manager"
        ) from error
    return HTML(string=render(results, False, title_block)).write_pdf()


def render(
    results: Results, for_screens: bool = True, title_block: Mapping[str, str] | None = None
) -> str:
    """Returns the report's HTML. Only a page `for_screens` has the script of the replays."""
    results = [results] if isinstance(results, xr.Dataset | os.PathLike) else list(results)
    if not all(isinstance(each, xr.Dataset) for each in results):
        raise TypeError("expected result datasets; atmrisk.load_result reads one from a file")
    with_pages = [name for name, kind in kinds.known().items() if kind.sections]
    if not results or any(each.attrs.get("kind") not in with_pages for each in results):
        raise ValueError(f"a report is of one or more results of {', '.join(with_pages)}")
    with units.in_force(next(filter(None, map(units.system_of, results)), None)):
        return _rendered(results, for_screens, title_block)


def _rendered(
    results: Sequence[xr.Dataset], for_screens: bool, title_block: Mapping[str, str] | None
) -> str:
    environment = markup.environment()
    sections = _sections(results)
    environment.filters |= {
        "kind": lambda block: type(block).__name__,
        "in_rows": _in_rows,
        "unbroken": _unbroken,
    }
    blocks = (block for section in sections.values() for block, _ in section)
    has_replay = for_screens and any(isinstance(block, replay.Replay) for block in blocks)
    script = _SCRIPT.read_text("utf-8") if has_replay else ""
    heading = _title_block(results, title_block)
    names = " · ".join(dict.fromkeys(each.attrs["name"] for each in results))
    if parts := annex.Annex.among(results):
        names = f"Air risk of {parts.flight}"
    title = heading.pop("title", names)
    revision = heading.get("revision")
    filed = [heading.get("reference"), revision and f"revision {revision}"]
    return environment.get_template("report.html").render(
        title=title,
        title_block=heading | {"date": max(each.attrs["created"] for each in results)[:10]}
        if heading
        else {},
        filed=", ".join(filter(None, filed)),
        kinds=" · ".join(dict.fromkeys(kinds.of(each).title for each in results)),
        scopes=dict.fromkeys(kinds.of(each).extent(each, " over ") for each in results),
        sections=sections,
        replay_size=(replay.WIDTH, replay.HEIGHT),
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        alarming=wording.ALARMING,
        panel=canvas.PANEL[0],
        for_screens=for_screens,
    )


def _sections(results: Sequence[xr.Dataset]) -> _Sections:
    """Gathers the results' sections by title. Each block comes with the result that it shows."""
    offered = {name: kind.sections() for name, kind in kinds.known().items() if kind.sections}
    parts: dict[str, list[tuple[xr.Dataset, Section]]] = {
        title: [] for title in _titles(offered.values())
    }
    for result in results:
        for section in offered[result.attrs["kind"]]:
            if not (section.shows_the_flights and _is_covered(result, results)):
                parts[section.title].append((result, section))
        parts.setdefault(_REPEATING.title, []).append((result, _REPEATING))
    sections = {}
    for title, each in parts.items():
        if blocks := list(_blocks(each)):
            sections[title] = blocks
    sections = _with_its_opening(sections, results)
    if citing := [each for each in results if kinds.of(each).cites_papers]:
        closing: list[Block] = [
            provenance.closing(citing),
            Heading("Papers"),
            Bullets(literature.papers(citing)),
        ]
        sections[_REPEATING.title] += [(block, results[0]) for block in closing]
    return sections


def _titles(offered: Iterable[Sequence[Section]]) -> list[str]:
    """Returns all titles in one order. A kind's new one stands before the next that is known."""
    titles: list[str] = []
    for sections in offered:
        place = len(titles)
        for section in reversed(sections):
            if section.title in titles:
                place = titles.index(section.title)
            else:
                titles.insert(place, section.title)
    return titles


def _with_its_opening(sections: _Sections, results: Sequence[xr.Dataset]) -> _Sections:
    """Puts the verdicts of all results first, and what they rest on after the first section."""
    parts = annex.Annex.among(results)
    names_each = not parts and len({each.attrs["name"] for each in results}) > 1
    found = [
        verdict._replace(text=f"{each.attrs['name']}. {verdict.text}") if names_each else verdict
        for each in results
        for verdict in kinds.of(each).verdicts(each)
    ]
    first_blocks = [*verdicts.combined([*found, *(parts.verdicts() if parts else ())])]
    evidence = {}
    if parts:
        first_blocks.append(parts.summary())
        evidence[annex.EVIDENCE] = [(block, results[0]) for block in parts.evidence()]
    opening = [(block, results[0]) for block in first_blocks]
    if opening:
        sections = {FINDING: []} | sections | {FINDING: opening + sections.get(FINDING, [])}
    if parts:
        first_titles = [title for title in (FINDING, *annex.ORDER) if title in sections]
        sections = {title: sections[title] for title in (*first_titles, *sections)}
    first, *others = sections.items()
    rests_on = [(block, results[0]) for block in grounds.blocks(results)]
    return dict([first, *evidence.items(), (grounds.TITLE, rests_on), *others])


def _title_block(results: Sequence[xr.Dataset], given: Mapping[str, str] | None) -> dict[str, str]:
    """Returns the stated keys in their order. An earlier result's come before a later one's."""
    if unknown := sorted((given or {}).keys() - set(_TITLE_KEYS)):
        raise ValueError(f"a title block has no {unknown[0]!r}, but {', '.join(_TITLE_KEYS)}")
    stated = ChainMap(dict(given or {}), *map(reading.title_block, results))
    return {key: str(stated[key]) for key in _TITLE_KEYS if key in stated}


def _blocks(parts: Sequence[tuple[xr.Dataset, Section]]) -> Iterator[tuple[Block, xr.Dataset]]:
    """Yields the blocks of one section. If several results have any, each result is named."""
    filled = [(result, blocks) for result, each in parts if (blocks := list(each.blocks(result)))]
    for result, blocks in filled:
        if len(filled) > 1:
            yield Part(f"{kinds.of(result).title}: {result.attrs['name']}"), result
        yield from ((block, result) for block in blocks)


def _is_covered(result: xr.Dataset, results: Sequence[xr.Dataset]) -> bool:
    """Says whether an assessment in the same report already shows this result's flights."""

    def flights(one: xr.Dataset) -> tuple[object, ...]:
        plans = (one[f"plan_{name}"].values.tobytes() for name in reading.Plan._fields)
        return one.attrs["error_model"], reading.subject(one), *plans

    assessments = (each for each in results if kinds.of(each).assesses)
    return not kinds.of(result).assesses and flights(result) in map(flights, assessments)


def _unbroken(text: str) -> Markup:
    """Marks the numbers in a text, so that no line ends within 2e-18 or before a unit."""
    text = wording.printable(units.shown(text))
    words = re.split(r"(\d[\d.,]*(?:e-\d+| (?:nmi|ft|min|km|m/s|m)\b))", text)
    words[1::2] = map(Markup('<span class="number">{}</span>').format, words[1::2])
    return Markup().join(words)


def _in_rows(pictures: Sequence[Picture]) -> list[Sequence[Picture]]:
    """Sets pictures two to a row. One that is left over takes the whole width."""
    rows = [pictures[first : first + 2] for first in range(0, len(pictures), 2)]
    if len(pictures) % 2:
        last = pictures[-1]
        rows[-1] = [last._replace(size=(canvas.WIDE[0], last.size[1]))]
    return rows

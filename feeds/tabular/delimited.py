"""CSV and its kin: splitting lines so that a bad one costs only itself."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import repeat

from ...models.columnar.trades import WORTH_COLUMNS
from ...models.errors import Rejection
from ...models.wire import MAX_LINE
from ..cells.columns import cut
from ..column_names import plain_name
from ..files.compression import Unreadable
from ..files.sources import Source
from ..files.text import LAST_LINE_CUT, TOO_LONG, text_blocks
from ..options import InputFormat
from ..reader import Context
from .finding import MAX_TITLE_ROWS, locate
from .header import MAX_COLUMNS, NotALayout, layout_of
from .rows import Rows
from .sections import ELSEWHERE, Section, split

_MAX_FOOTER_ROWS = 50
_OF_PRINTS = (InputFormat.CBOE, InputFormat.DATABENTO, InputFormat.THETADATA)
_MAX_CELL_LINES = 8
_PROSE = re.compile(
    r"[^\w^$\"]|.*[^\W\d]{2}.* .*[a-z]{2}|\d[\d,.]* +[a-z]{3}"
    r"|[^\W\d]{3,}:? +\d{1,12}\W*$|(?i:end|eof)$"
)
_DATA = re.compile(r"\d[:.]\d|\d{5}")  # every row has a time, and no header has
_DECIMALS = re.compile(r"\$?\d+(?:[.,](\d*))?")
_CUT_ROW = (
    "the row seems cut short: the line has no end, and its last price has fewer decimals than "
    "the others; if it is whole, end the line"
)
_TOTAL = re.compile(r"\W*(grand |sub)?totals?\b", re.IGNORECASE)


def _lost_decimals(last: list[str], before: list[list[str]], prices: list[int]) -> bool:
    """Whether every price is padded to the same decimals, but for the file's last cell."""
    end = len(last) - 1
    rows = [row for row in before if len(row) == len(last)]
    if end not in prices or not (final := _DECIMALS.fullmatch(last[end].strip())):
        return False
    others = [row[n] for row in rows for n in prices] + [last[n] for n in prices if n != end]
    decimals = [match[1] or "" for cell in others if (match := _DECIMALS.fullmatch(cell.strip()))]
    padded = len(set(map(len, decimals))) == 1 and any(d.endswith("0") for d in decimals)
    return padded and len(final[1] or "") < len(decimals[0])


class Delimited:
    def __init__(self, source: Source, context: Context, first_lines: Sequence[str]) -> None:
        self._source = source
        self._context = context
        self._account = context.account
        header = locate(source, first_lines, context.options)
        self._titles, self.delimiter, self.layout = header
        has_sections = header.in_statement and "price" in self.layout.columns
        self._section = Section(self.layout, self.delimiter) if has_sections else None
        if self._titles > MAX_TITLE_ROWS and self.layout.vendor is InputFormat.CSV:
            self._warn(f"only its table of trades at line {self._titles + 1:,} is read")
        self._adopt(self.layout.header)

    def _adopt(self, header: Sequence[str]) -> None:
        first = list(map(plain_name, self.layout.header))
        names = list(map(plain_name, header))
        self._columns = {
            field: n if names == first else names.index(first[n])
            for field, n in self.layout.columns.items()
        }
        self._other_table = 0  # the line of a header whose rows cannot be read
        self._width = len(header)
        # Cboe's rows end in a list of regional quotes, of any length.
        self._ragged = "regional" in self.layout.columns
        named = max(n for n, name in enumerate(header) if name.strip())
        self._least = 1 + (max(self._columns.values()) if self._ragged else named)

    def rows(self) -> Iterator[Rows]:
        first, held, ended, before = 1, [], True, []
        try:
            for block in text_blocks(
                self._source.chunks(), self._context.options.encoding, self._warn
            ):
                if not held and (rows := self._whole_block(block, first)) and rows.lines:
                    self._account.read += len(rows)
                    first, before = first + len(rows), list(rows.lines[-20:])
                    yield rows
                    continue
                lines, ended = block.decode().split("\n"), block.endswith(b"\n")
                if ended:
                    lines.pop()
                self._account.read += len(lines)
                if (top := min(self._titles + 2 - first, len(lines))) > 0:
                    first, lines = first + top, lines[top:]
                    header = first == self._titles + 2
                    self._account.read -= header
                    self._account.skip("other_section" if self._section else "title", top - header)
                lines = held + (self._section.only_trades(lines) if self._section else lines)
                keep = self._sure_rows(lines)
                lines, held = lines[:keep], lines[keep:]
                if lines:
                    before = (before + lines[-20:])[-20:]
                    if not ended and not held and self._is_cut(before[:-1], lines[-1]):
                        rows = self._split(lines[:-1], first)
                        place = f"{self._source.name}:{first + len(lines) - 1}"
                        cut = Rejection(place, "", _CUT_ROW, "cut_short", lines[-1][:200])
                        rows.rejections.append(cut)
                        yield rows
                    else:
                        yield self._split(lines, first)
                    first += len(lines)
        except Unreadable:
            yield self._split(held, first)
            raise
        while held and self._is_footer(held[-1]):
            self._account.skip("blank" if self._is_blank(held.pop()) else "footer")
        yield self._split(held, first)

    def _warn(self, text: str) -> None:
        self._account.warn(text, file=self._source.name)

    def _whole_block(self, block: bytes, first: int) -> Rows | None:
        """Its rows, if it holds nothing else and so need not be split into lines."""
        if first < self._titles + 2 or self._section or not block.endswith(b"\n"):
            return None
        rows = self._in_place(block, first) if self._has_prints() else None
        return rows if rows and self._sure_rows(rows.lines or ()) == len(rows) else None

    def _sure_rows(self, lines: Sequence[str]) -> int:
        """The lines after these may be a footer, or a quoted cell that the next block closes."""
        keep = len(lines)
        while keep > max(0, len(lines) - _MAX_FOOTER_ROWS) and self._is_footer(lines[keep - 1]):
            keep -= 1
        opened = [n for n in range(max(0, keep - _MAX_CELL_LINES), keep) if lines[n].count('"') % 2]
        return opened[-1] if len(opened) % 2 else keep

    def _is_blank(self, line: str) -> bool:
        return not line.strip(f' \t"\xa0{self.delimiter}{ELSEWHERE}')

    def _is_units(self, line: str) -> bool:
        return line.count(self.delimiter) == self._width - 1 and not re.search(r"\d", line)

    def _is_footer(self, line: str) -> bool:
        cells = [text for cell in line[:1000].split(self.delimiter) if (text := cell.strip(' "'))]
        if len(line) > 1000 or not line.replace("\t", "").replace("\xa0", "").isprintable():
            return False
        if not cells or _TOTAL.match(cells[0]):
            return True
        return len(cells) <= max(1, self._least // 2) and bool(_PROSE.match(cells[0][:200]))

    def _is_cut(self, before: list[str], last: str) -> bool:
        """A last line with no line feed is common, so it is suspect only if it is short too."""
        cells, usual = last.split(self.delimiter), [line.split(self.delimiter) for line in before]
        if last == ELSEWHERE:
            return False
        final_used = len(cells) - 1 in self._columns.values()
        prices = [self._columns[f] for f in ("price", "bid", "ask") if f in self._columns]
        if len(cells) < self._least:
            self._warn(LAST_LINE_CUT)
        elif _lost_decimals(cells, usual, prices):
            self._warn(LAST_LINE_CUT)
            return True
        elif final_used and usual and len(cells[-1]) < len(usual[-1][-1]):
            self._warn("the file may be cut short: its last line has no end and a short last cell")
        return False

    def _is_header(self, line: str, number: int) -> bool:
        """A header with the first one's columns, in any order, is adopted. After any other,
        the rows are rejected."""
        if _DATA.search(line) or len(line) > MAX_LINE // 4:
            return False
        delimiter = max(self.delimiter + ",;\t|", key=line.count)
        header: list[str] = []
        try:
            header = split(line.lstrip("#"), delimiter)
            same = self._is_same(header)
        except csv.Error:
            return False
        except NotALayout as miss:
            if not 3 <= miss.matched < MAX_COLUMNS:
                return False
            same = False
        if same and delimiter == self.delimiter:
            self._adopt(header)
        else:
            self._other_table = number
        return True

    def _is_same(self, header: Sequence[str]) -> bool:
        names, known = set(map(plain_name, header)), list(map(plain_name, self.layout.header))
        if names == set(known):
            return True
        used = {known[n] for n in self.layout.columns.values()}
        theirs = layout_of(header, self._context.options).columns
        # A field that only the second header has would be lost.
        return used <= names and all(plain_name(header[n]) in known for n in theirs.values())

    def _split(self, lines: list[str], first: int) -> Rows:
        if self._has_prints() and (rows := self._in_place("\n".join([*lines, ""]).encode(), first)):
            return rows
        if cells := self._regular(lines):
            columns = {f: cells[n :: self._width] for f, n in self._columns.items()}
            return Rows(dict(columns), range(first, first + len(lines)), lines)
        table, numbers, texts, rejections = [], [], [], []
        n = 0
        while n < len(lines):
            line, number, span = lines[n], first + n, 1
            if self._is_blank(line):
                self._account.skip("other_section" if line == ELSEWHERE else "blank")
            elif self._is_header(line, number):
                self._account.skip("repeated_header")
            elif number == self._titles + 2 and self._is_units(line):
                self._account.skip("title")
            elif line.startswith("# "):
                self._account.skip("comment")
            else:
                try:
                    row, span = self._row(lines, n)
                except (ValueError, csv.Error) as error:
                    code = "too_large" if "limit" in str(error) else "malformed"
                    place = f"{self._source.name}:{number}"
                    rejections.append(Rejection(place, "", str(error), code, line[:200]))
                else:
                    self._account.read -= span - 1
                    table.append([row[at] for at in self._columns.values()])
                    numbers.append(number)
                    texts.append(line)
            n += span
        columns = {f: [row[n] for row in table] for n, f in enumerate(self._columns)}
        return Rows(dict(columns), numbers, texts, rejections)

    def _has_prints(self) -> bool:
        wanted = self._context.in_columns and self.layout.vendor in _OF_PRINTS
        return wanted and not self._other_table and self._columns.keys() >= {"time", "price", "bid"}

    def _in_place(self, block: bytes, first: int) -> Rows | None:
        """`_regular`, for a vendor's prints. Most of their cells need never be made strings."""
        found = block and cut(block, self.delimiter, [0, *self._columns.values()])
        if not found or len(found.lines) < WORTH_COLUMNS:
            return None
        lines, counts, (leading, *columns) = found
        cells = dict(zip(self._columns, columns, strict=True))
        whole = counts.min() >= self._least if self._ragged else (counts == self._width).all()
        plain = leading.begin_with(str.isalnum, "^$") and cells["time"].begin_with(str.isdigit)
        if not (whole and plain) or lines.lengths.max() > MAX_LINE // 4:
            return None
        return Rows(dict(cells), range(first, first + len(lines)), lines)

    def _regular(self, lines: list[str]) -> list[str] | None:
        """Every cell in one list, if each line is plainly a row. This is the quick way."""
        mark = self.delimiter
        if self._other_table or set(map(str.count, lines, repeat(mark))) != {self._width - 1}:
            return None
        text = mark.join(lines)
        if '"' in text:
            at_edges = (
                text.count(f'{mark}"') + text.count(f'"{mark}') + (text[0] + text[-1]).count('"')
            )
            if at_edges != text.count('"') or any(line.count('"') % 2 for line in lines):
                return None
            text = text.replace('"', "")
        cells = text.split(mark)
        starts = {cell[:1] for cell in cells[:: self._width]}
        times = cells[self._columns.get("time", self._columns.get("date", 0)) :: self._width]
        worded = not all(map(str.isdigit, {cell[:1] for cell in times}))
        odd = (
            starts & {"", " ", "\t", "#", "\xa0"}
            or (worded and not all(map(_DATA.search, lines)))
            or self._is_units(lines[0])
        )
        return None if odd or max(map(len, lines)) > MAX_LINE // 4 else cells

    def _row(self, lines: list[str], n: int) -> tuple[list[str], int]:
        """The cells of the row that starts at line `n`, and how many lines it takes."""
        line = lines[n]
        if self._other_table:
            cause = f"a second table, with other columns, starts at line {self._other_table}"
            raise ValueError(f"{cause}; save it as a file of its own")
        if len(line) > MAX_LINE // 4 and len(line.encode()) > MAX_LINE:
            raise ValueError(TOO_LONG)
        cells = split(line, self.delimiter)
        if line.count('"') % 2:
            for end in range(n + 1, min(n + _MAX_CELL_LINES, len(lines))):
                if (
                    lines[end].count(self.delimiter)
                    >= self._least - 1
                    <= line.count(self.delimiter)
                ):
                    break  # both are whole rows, so the quotation mark is a stray
                if lines[end].count('"') % 2:
                    joined = split(" ".join(lines[n : end + 1]), self.delimiter)
                    if len(joined) == self._width:
                        return joined, end - n + 1
                    break
        if len(cells) < self._least or (
            not self._ragged and any(map(str.strip, cells[self._width :]))
        ):
            hint = "; a quotation mark is not closed" if line.count('"') % 2 else ""
            raise ValueError(f"the row has {len(cells):,} cells and the header {self._width}{hint}")
        return cells, 1

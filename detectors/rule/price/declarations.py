"""Paragraph (b)(2), from 2 October 2017: a party's own quotes on other exchanges."""

from ....models.events import MAX_DECLARED_SERIES, QuoteDeclaration


class Declarations:
    """◆ A party's 25 series are counted over the day, in the order of its declarations' times."""

    def __init__(self) -> None:
        self._made: dict[str, list[QuoteDeclaration]] = {}
        self._accepted: dict[str, list[QuoteDeclaration]] = {}

    def __bool__(self) -> bool:
        return bool(self._made)

    def add(self, declaration: QuoteDeclaration) -> tuple[set[str], bool]:
        """The series that the party has declared, and whether this declaration is within limit."""
        made = self._made.setdefault(declaration.party, [])
        made.append(declaration)
        accepted = self._accepted[declaration.party] = []
        used: set[str] = set()
        for each in sorted(made, key=lambda each: (each.ts, each.series)):
            if len(used.union(each.series)) <= MAX_DECLARED_SERIES:
                used.update(each.series)
                accepted.append(each)
        return {series for each in made for series in each.series}, declaration in accepted

    def of(
        self, parties: tuple[str | None, ...], series: str, latest: int
    ) -> list[QuoteDeclaration]:
        return [
            declaration
            for party in parties
            if party in self._accepted
            for declaration in self._accepted[party]
            if series in declaration.series and declaration.ts <= latest
        ]

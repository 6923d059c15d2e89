"""Events, verdicts, prices, symbols, the calendar, and their wire form. No rule logic."""

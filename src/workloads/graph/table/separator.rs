//! Finds what separates a table's cells, and splits a line that needs no CSV parser.

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Separator {
    WhiteSpace,
    Mark(u8),
}

pub(super) const TAB: Separator = Separator::Mark(b'\t');

impl Separator {
    /// Splits one line, and trims the cells. Quotes hold a cell together. So do round brackets
    /// between white space, since networkx writes the nodes of a grid as `(0, 1)`.
    pub fn split(self, line: &str) -> Vec<&str> {
        let (mut quoted, mut bracketed, mut starts) = (false, false, true);
        let splits = |c: char| {
            quoted ^= c == '"' && (starts || quoted);
            bracketed = (bracketed || starts && c == '(' && !quoted) && c != ')';
            let splits = !quoted
                && match self {
                    Self::WhiteSpace => c.is_whitespace() && !bracketed,
                    Self::Mark(mark) => c == char::from(mark),
                };
            starts = splits || starts && c.is_whitespace();
            splits
        };
        let cells = line.split(splits).map(str::trim);
        let cells = cells.filter(|cell| self != Self::WhiteSpace || !cell.is_empty());
        cells.map(|cell| cell.trim_matches('"')).collect()
    }

    /// Guesses from the first few lines, which must have no comments or dictionaries.
    pub fn of(sample: &[&str]) -> Self {
        let Some((&first, rest)) = sample.split_first() else { return Self::WhiteSpace };
        let width = |separator: Self, line: &str| separator.split(line).len();
        let is_even =
            |separator| rest.iter().all(|line| width(separator, line) == width(separator, first));
        let is_spaced = width(Self::WhiteSpace, first) > 1 && is_even(Self::WhiteSpace);
        let is_tuple = first.starts_with('(') && !Self::WhiteSpace.split(first)[0].contains("),");
        if is_rocketfuel(sample) || is_tuple && is_spaced && !first.contains([';', '|', '\t']) {
            return Self::WhiteSpace;
        }
        let marks = b"\t;,|".map(Self::Mark);
        let divides = |mark: Self, line: &str| width(mark, line) > 1 && mark.is_credible_in(line);
        let most_lines =
            |mark| 2 * rest.iter().filter(|line| divides(mark, line)).count() > rest.len();
        let in_first = || marks.into_iter().filter(|&mark| divides(mark, first));
        let even = in_first().find(|&mark| is_even(mark));
        // A mark on only a few lines is part of some names, if white space divides all alike.
        let uneven = || {
            let credible = || in_first().filter(|&mark| !is_spaced || most_lines(mark));
            credible().find(|&mark| mark != TAB).or(credible().next())
        };
        // A title or a line of counts may lack the mark that the other lines have.
        let after_title = || {
            let is_title = !is_spaced || first.starts_with(|c: char| !c.is_ascii_digit());
            let spaced_too =
                |line: &&str| width(Self::WhiteSpace, line) == width(Self::WhiteSpace, first);
            let is_title =
                is_title && !rest.iter().all(spaced_too) || width(Self::WhiteSpace, first) == 1;
            marks[1..].iter().copied().find(|&mark| is_title && most_lines(mark))
        };
        even.or_else(uneven).or_else(after_title).unwrap_or(Self::WhiteSpace)
    }

    /// Whether a mark that is in the line is likely to be there as the separator.
    fn is_credible_in(self, line: &str) -> bool {
        let digits = |text: &str| text.chars().all(|c| c.is_ascii_digit());
        match self {
            // In `a b 0,5` the comma is a decimal comma.
            Self::Mark(b',') => !line.split_once(',').is_some_and(|(before, after)| {
                before.split_whitespace().nth(2).is_some_and(digits) && digits(after)
            }),
            // Columns of numbers are often lined up with extra tabs, and so are those of a CSV file.
            TAB => {
                line.contains(char::is_alphabetic)
                    && !["\t\t", ",\t", ";\t", "|\t"].iter().any(|padding| line.contains(padding))
            }
            // In `a|1 b|2` each bar is part of a name.
            Self::Mark(b'|') => {
                let is_inside = |word: &&str| word.trim_matches('|').contains('|');
                line.split_whitespace().take(2).filter(is_inside).count() < 2
                    || line.split('|').count() != 3
                    || line.rsplit('|').next().is_some_and(|last| last.contains('.'))
            }
            _ => true,
        }
    }
}

/// Rocketfuel's maps have three words a line, and write a place as `Paris,+France12`.
pub(super) fn is_rocketfuel(sample: &[&str]) -> bool {
    let has_place = |line: &&str| {
        line.split_once(",+").is_some_and(|(_, after)| after.starts_with(char::is_alphabetic))
    };
    sample.iter().any(has_place) && sample.iter().all(|line| line.split_whitespace().count() == 3)
}

//! Finds what separates a table's cells, and splits a line that needs no CSV parser.

use super::dictionary;
use crate::workloads::graph::import::SeparatorMark;

/// The separators other than white space, in order of preference.
const MARKS: [u8; 4] = *b"\t;,|";

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Separator {
    WhiteSpace,
    Mark(u8),
}

pub(super) const TAB: Separator = Separator::Mark(b'\t');
pub(super) const BAR: Separator = Separator::Mark(b'|');

impl From<SeparatorMark> for Separator {
    fn from(SeparatorMark(mark): SeparatorMark) -> Self {
        if mark == b' ' { Self::WhiteSpace } else { Self::Mark(mark) }
    }
}

impl Separator {
    /// Splits one line, and trims the cells. Quotes hold a cell together. So do round brackets
    /// between white space, since networkx writes the nodes of a grid as `(0, 1)`.
    pub fn split(self, line: &str) -> Vec<&str> {
        let (mut quoted, mut bracketed, mut starts, mut previous) = (false, false, true, ' ');
        let splits = |c: char| {
            // A quote straight after a closing one is the second of a doubled pair.
            quoted ^= c == '"' && (starts || quoted || previous == '"');
            previous = c;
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

    /// Guesses from the first few lines of data.
    pub fn of(sample: &[&str]) -> Self {
        let Some((&first, rest)) = sample.split_first() else { return Self::WhiteSpace };
        // networkx puts the separator before an edge's dictionary too.
        if let Some((before, _)) = dictionary::split_off(first) {
            let last = before.trim_end_matches(' ').bytes().last();
            return last.filter(|last| MARKS.contains(last)).map_or(Self::WhiteSpace, Self::Mark);
        }
        let width = |separator: Self, line: &str| separator.split(line).len();
        let is_even = |it: Self| {
            let usual = width(it, first);
            usual > 1 && rest.iter().all(|line| width(it, line) == usual)
        };
        let is_spaced = is_even(Self::WhiteSpace);
        let has_tuples = Self::WhiteSpace
            .split(first)
            .iter()
            .take(2)
            .all(|cell| cell.starts_with('(') && cell.ends_with(')'));
        if is_rocketfuel(sample) || has_tuples && is_spaced {
            return Self::WhiteSpace;
        }
        let marks = MARKS.map(Self::Mark);
        let in_most =
            |mark| 2 * rest.iter().filter(|line| width(mark, line) > 1).count() > rest.len();
        let credible = marks
            .into_iter()
            .filter(|&mark| width(mark, first.trim()) > 1 && mark.is_credible_in(first.trim()));
        // In `a|1 b` the bar or the space may divide the two names, and the space is the more
        // usual.
        let is_pair = |it| width(it, first) == 2;
        let is_doubtful =
            |mark| mark == BAR && is_pair(BAR) && is_spaced && is_pair(Self::WhiteSpace);
        let credible = credible.filter(|&mark| !is_doubtful(mark));
        let even = credible.clone().find(|&mark| is_even(mark));
        // A mark on only a few lines is part of some names, if white space divides all alike.
        let uneven =
            || credible.filter(|&mark| !is_spaced || in_most(mark)).min_by_key(|&mark| mark == TAB);
        // With single spaces, as pandas can write them, two in a row stand for an empty cell.
        let single_spaces = || {
            let is_header = first.contains(char::is_alphabetic) && !first.contains("  ");
            let has_gaps = sample.iter().any(|line| line.starts_with(' ') || line.contains("  "));
            Some(Self::Mark(b' ')).filter(|&it| is_header && has_gaps && is_even(it))
        };
        // A title or a line of counts may lack the mark that the other lines have.
        let after_title = || {
            let divides = |&mark: &Self| in_most(mark) && mark.is_credible_in(rest[0]);
            marks.into_iter().filter(|&mark| mark != TAB && !is_spaced).find(divides)
        };
        even.or_else(uneven).or_else(single_spaces).or_else(after_title).unwrap_or(Self::WhiteSpace)
    }

    /// Whether a mark that is in the line is likely to be there as the separator.
    fn is_credible_in(self, line: &str) -> bool {
        let digits = |text: &str| text.chars().all(|c| c.is_ascii_digit());
        match self {
            // In `a b 0,5` the comma is a decimal comma.
            Self::Mark(b',') => !line.split_once(',').is_some_and(|(before, after)| {
                before.split_whitespace().nth(2).is_some_and(digits) && digits(after)
            }),
            // Columns of numbers are often lined up with extra tabs, and so are those of a CSV
            // file.
            TAB => {
                line.contains(char::is_alphabetic)
                    && !["\t\t", ",\t", ";\t", "|\t"].iter().any(|padding| line.contains(padding))
            }
            // In `a|1 b|2` each bar is part of a name.
            BAR => {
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

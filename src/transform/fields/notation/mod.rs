//! How a field spells its numbers. A notation reads only the very text that it would write, so
//! `007`, `1.50` and `+3` are kept; any other text in the field is a string.

pub mod digits;
mod float;
pub mod measure;
mod number;
pub mod time;

use rustc_hash::FxHashMap;

use self::digits::{Fraction, POWERS_OF_TEN, Printed};
pub use self::float::Float;
use self::measure::{Measure, Unit};
use self::number::{Decimal, Hex};
use self::time::Time;
use super::scan::is_same;

/// The most bytes before the number, and after it.
const MAX_AFFIX: usize = 12;

/// Floats are chosen from at most so many different values.
const FLOAT_SAMPLES: usize = 64;
/// Fewer different values do not show how they were made.
const MIN_FLOATS: usize = 6;
/// A sample has met most of a field's values if it has fewer, and mostly meets them again.
const FEW_VALUES: usize = 32;
/// As long as `-12.50`.
const SHORT_NUMBER: usize = 6;
/// With fewer decimals, no float has fewer bits than its digits.
const FLOAT_DECIMALS: u8 = 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Style {
    Decimal(Decimal),
    Hex(Hex),
    Time(Time),
    Address,
    /// Integers up to 2^64.
    Unsigned,
    Float(Float),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Notation {
    /// Such as a quote, `$` or `0x`.
    prefix: Vec<u8>,
    style: Style,
    suffix: Vec<u8>,
}

impl Notation {
    /// The best notation for `samples`, and how many of them it reads.
    pub fn choose(samples: &[&[u8]]) -> Option<(Self, usize)> {
        let plain = Self::reading_most(samples);
        let is_settled = |(notation, read): &(Self, usize)| match notation.style {
            Style::Decimal(decimal) if decimal.fraction.most >= FLOAT_DECIMALS => false,
            _ => *read == samples.len(),
        };
        if plain.as_ref().is_some_and(is_settled) {
            return plain;
        }
        let Some(float) = Self::of_floats(samples, plain.as_ref().map(|plain| &plain.0)) else {
            return plain;
        };
        let read = samples.iter().filter_map(|sample| float.parse(sample)).count();
        if 2 * read > samples.len() { Some((float, read)) } else { plain }
    }

    /// A notation of floats, if it takes fewer bits than the `plain` one.
    fn of_floats(samples: &[&[u8]], plain: Option<&Self>) -> Option<Self> {
        let middle = samples.get(samples.len() / 2)?;
        let first =
            middle.iter().position(|byte| matches!(byte, b'0'..=b'9' | b'+' | b'-' | b'.'))?;
        let end = middle.iter().rposition(u8::is_ascii_digit)? + 1;
        let (prefix, suffix) = (&middle[..first], &middle[end..]);
        let mut counts = FxHashMap::<_, usize>::default();
        let mut is_new = |sample| *counts.entry(sample).and_modify(|n| *n += 1).or_insert(1) == 1;
        let mut distinct: Vec<_> = samples.iter().copied().filter(|&s| is_new(s)).collect();
        // A few values that recur cost little, whatever they are. In sparse data, one is most.
        let others = samples.len() - counts.values().max()?;
        let seen_once = counts.values().filter(|&&count| count == 1).count();
        let are_known = distinct.len() < FEW_VALUES && 2 * seen_once < others;
        let has_few =
            plain.is_some() && (are_known || distinct.len() < MIN_FLOATS.min(samples.len() / 4));
        if has_few || prefix.len().max(suffix.len()) > MAX_AFFIX {
            return None;
        }
        let recur = 8 * distinct.len() < 7 * samples.len();
        distinct =
            distinct.iter().copied().step_by(distinct.len().div_ceil(FLOAT_SAMPLES)).collect();
        let inner = |text| <[u8]>::strip_prefix(text, prefix)?.strip_suffix(suffix);
        let bare: Vec<_> = distinct.iter().map(|text| inner(text).unwrap_or_default()).collect();
        let bits = |sample: usize| {
            Some(plain?.parse(distinct[sample])?.unsigned_abs().max(1).ilog2() as f32 + 1.0)
        };
        // Texts that recur, as short ones must, are cheap as strings, and cost the rest no spelling.
        let odd = (0..distinct.len()).filter(|&sample| bits(sample).is_none());
        let odd: Vec<_> = odd.map(|sample| bare[sample].len()).collect();
        let are_short = 4 * odd.len() < bare.len() && odd.iter().all(|&len| len <= SHORT_NUMBER);
        let is_needless =
            |float: &Float| plain.is_some() && (recur || are_short) && float.only_spells();
        let style = Style::Float(float::choose(&bare, &bits).filter(|float| !is_needless(float))?);
        Some(Self { prefix: prefix.into(), style, suffix: suffix.into() })
    }

    /// The notation, other than one of floats, that reads the most of `samples`.
    fn reading_most(samples: &[&[u8]]) -> Option<(Self, usize)> {
        let mut candidates: Vec<Self> = Vec::new();
        for notation in samples.iter().step_by(samples.len() / 24 + 1).flat_map(|s| Self::of(s)) {
            let is_same =
                |known: &Self| known.style == notation.style && known.has_affixes_of(&notation);
            if !candidates.iter().any(is_same) {
                let wider = candidates.iter().rev().find_map(|known| known.widened(&notation));
                candidates.push(notation);
                candidates.extend(wider);
            }
        }
        let count = |notation: &Self| samples.iter().filter_map(|s| notation.parse(s)).count();
        // Hex reads decimal digits too, but wastes bits on them.
        let score = |notation: &Self, read: usize| match notation.style {
            Style::Hex(_) => read * 15,
            _ => read * 16,
        };
        let mut found = None;
        for notation in candidates {
            // One that could not win with every sample is not counted.
            let may_win = |read| {
                Some(score(&notation, read)) > found.as_ref().map(|(best, read)| score(best, *read))
            };
            if may_win(samples.len())
                && let read = count(&notation)
                && may_win(read)
            {
                found = Some((notation, read));
            }
        }
        let (mut best, mut read) = found?;
        // The rarer spellings that the first look missed.
        for sample in if read < samples.len() { samples } else { &[] } {
            if best.parse(sample).is_none()
                && let Some(wider) = Self::of(sample).find_map(|other| best.widened(&other))
                && wider != best
                && count(&wider) > read + samples.len() / 64
            {
                (read, best) = (count(&wider), wider);
            }
        }
        Some((best.as_clock(samples).unwrap_or(best), read))
    }

    /// The notations that write `text`.
    fn of(text: &[u8]) -> impl Iterator<Item = Self> {
        let around = |start: usize, end: usize, style_of: fn(&[u8]) -> Option<Style>| {
            let style = style_of(text.get(start..end)?)?;
            let (prefix, suffix) = (&text[..start], &text[end..]);
            (prefix.len().max(suffix.len()) <= MAX_AFFIX).then(|| Self {
                prefix: prefix.into(),
                style,
                suffix: suffix.into(),
            })
        };
        let first = text.iter().position(u8::is_ascii_digit).unwrap_or(text.len());
        let end = text.iter().rposition(u8::is_ascii_digit).map_or(0, |last| last + 1);
        let is_signed = matches!(text[..first], [b'-' | b'+'] | [.., b'"' | b' ', b'-' | b'+']);
        let time_len = Time::measure(&text[first..]).map_or(0, |(_, len)| len);
        let quote = usize::from(text.starts_with(b"\""));
        let hex_start = quote + if text[quote..].starts_with(b"0x") { 2 } else { 0 };
        let decimal =
            around(first - usize::from(is_signed), end, |t| Decimal::of(t).map(Style::Decimal));
        let seldom_quoted = decimal.as_ref().and_then(Self::quoting_only_fractions);
        [
            around(first, first + time_len, |text| Time::of(text).map(Style::Time)),
            decimal,
            seldom_quoted,
            around(first, end, |text| number::parse_address(text).map(|_| Style::Address)),
            around(first, end, |text| {
                number::parse_unsigned(text).filter(|cell| !(-1 << 62..1 << 62).contains(cell))?;
                Some(Style::Unsigned)
            }),
            around(hex_start, text.len() - quote, |text| Hex::of(text).map(Style::Hex)),
        ]
        .into_iter()
        .flatten()
    }

    /// If this puts quotes around a decimal comma, the notation that leaves whole numbers bare.
    fn quoting_only_fractions(&self) -> Option<Self> {
        let Style::Decimal(decimal) = self.style else { return None };
        let style = Style::Decimal(Decimal { quotes_fraction: true, ..decimal });
        (decimal.fraction.has_comma && self.prefix == b"\"" && self.suffix == b"\"").then(|| Self {
            prefix: Vec::new(),
            style,
            suffix: Vec::new(),
        })
    }

    /// Byte by byte, since `memcmp` can take 100 ns over the dangling pointer of an empty `Vec`.
    fn has_affixes_of(&self, other: &Self) -> bool {
        self.prefix.iter().eq(&other.prefix) && self.suffix.iter().eq(&other.suffix)
    }

    /// A notation that may write the values of both.
    fn widened(&self, other: &Self) -> Option<Self> {
        let style = match (self.style, other.style) {
            _ if !self.has_affixes_of(other) => return None,
            (Style::Decimal(a), Style::Decimal(b)) => Style::Decimal(Decimal {
                width: a.width.max(b.width),
                has_plus: a.has_plus || b.has_plus,
                quotes_fraction: a.quotes_fraction || b.quotes_fraction,
                fraction: a.fraction.widened(b.fraction),
                ..a
            }),
            (Style::Hex(a), Style::Hex(b)) => {
                Style::Hex(Hex { width: a.width.max(b.width), is_upper: a.is_upper || b.is_upper })
            }
            (Style::Time(a), Style::Time(b)) => {
                Style::Time(Time { fraction: a.fraction.widened(b.fraction), ..a })
            }
            _ => return None,
        };
        Some(Self { style, ..self.clone() })
    }

    /// Many different integers that all end in 00 to 59 are hours and minutes.
    fn as_clock(&self, samples: &[&[u8]]) -> Option<Self> {
        let Style::Decimal(decimal) = self.style else { return None };
        let values = || samples.iter().filter_map(|sample| self.parse(sample));
        let endings =
            || values().filter(|&n| n >= 100).fold(0u128, |seen, n| seen | 1 << (n % 100));
        let is_clock = decimal.fraction.most == 0
            && values().all(|value| (0..=2400).contains(&value) && value % 100 < 60)
            && endings().count_ones() >= 16;
        is_clock.then(|| Self {
            style: Style::Decimal(Decimal { is_clock, ..decimal }),
            ..self.clone()
        })
    }

    #[inline(always)]
    pub fn parse(&self, mut text: &[u8]) -> Option<i64> {
        if !(self.prefix.is_empty() && self.suffix.is_empty()) {
            let (before, rest) = text.split_at_checked(self.prefix.len())?;
            let (number, after) = rest.split_at(rest.len().checked_sub(self.suffix.len())?);
            text = (is_same(before, &self.prefix) && is_same(after, &self.suffix))
                .then_some(number)?;
        }
        match self.style {
            Style::Decimal(decimal) => decimal.parse(text),
            Style::Hex(hex) => hex.parse(text),
            Style::Time(time) => time.parse(text),
            Style::Address => number::parse_address(text),
            Style::Unsigned => number::parse_unsigned(text),
            Style::Float(ref float) => float.parse(text),
        }
    }

    #[inline(always)]
    pub fn print(&self, value: i64, printed: &mut Printed) {
        self.suffix.iter().rev().for_each(|&byte| printed.prepend(byte));
        match self.style {
            Style::Decimal(decimal) => decimal.print(value, printed),
            Style::Hex(hex) => hex.print(value, printed),
            Style::Time(time) => time.print(value, printed),
            Style::Address => number::print_address(value, printed),
            Style::Unsigned => number::print_unsigned(value, printed),
            Style::Float(ref float) => float.print(value, printed),
        }
        self.prefix.iter().rev().for_each(|&byte| printed.prepend(byte));
    }

    /// Makes `text` what `print` gives.
    pub fn spell(&self, value: i64, text: &mut Vec<u8>) {
        text.clear();
        self.append(value, text);
    }

    /// The prefix, all the bytes that a number can have, and the suffix.
    pub fn outline(&self) -> (&[u8], Vec<u8>, &[u8]) {
        let marks = |fraction: Fraction| (fraction.most > 0).then(|| fraction.point());
        let others = match self.style {
            Style::Decimal(Decimal { fraction, quotes_fraction, .. }) => {
                let quote = quotes_fraction.then_some(b'"');
                b"+-".iter().copied().chain(marks(fraction)).chain(quote).collect()
            }
            Style::Hex(hex) => if hex.is_upper { b"ABCDEF" } else { b"abcdef" }.to_vec(),
            Style::Time(Time { date_mark, gap, fraction, .. }) => {
                let between = [b':', date_mark, gap].into_iter().filter(|&mark| mark != 0);
                between.chain(marks(fraction)).collect()
            }
            Style::Address => b".".to_vec(),
            Style::Unsigned => Vec::new(),
            Style::Float(_) => b"+-.,eEdD".to_vec(),
        };
        (&self.prefix, (b'0'..=b'9').chain(others).collect(), &self.suffix)
    }

    /// Adds what `print` gives to `text`.
    pub fn append(&self, value: i64, text: &mut Vec<u8>) {
        let mut room = [0; _];
        let mut printed = Printed::new(&mut room);
        self.print(value, &mut printed);
        text.extend_from_slice(printed.text());
    }

    /// `None` unless a number is a fixed multiple of what it stands for.
    pub fn measure(&self) -> Option<Measure> {
        let (unit, fraction) = match self.style {
            Style::Decimal(decimal) if decimal.is_clock => (Unit::ClockMinutes, decimal.fraction),
            Style::Decimal(decimal) => (Unit::Ones, decimal.fraction),
            Style::Time(time) if !time.has_clock() => (Unit::Time(24 * 3600), time.fraction),
            Style::Time(time) => (Unit::Time(if time.has_seconds { 1 } else { 60 }), time.fraction),
            _ => return None,
        };
        Some(Measure {
            unit,
            one: POWERS_OF_TEN[usize::from(fraction.most)] as i64,
            drops_zeros: fraction.least < fraction.most,
            is_padded: matches!(self.style, Style::Decimal(decimal) if decimal.width > 1),
            has_affixes: self.prefix != self.suffix || !matches!(self.prefix[..], [] | [b'"']),
            quotes_fraction: matches!(self.style, Style::Decimal(d) if d.quotes_fraction),
        })
    }

    pub fn name(&self) -> &'static str {
        match self.style {
            Style::Decimal(Decimal { is_clock: true, .. }) | Style::Time(_) => "time",
            Style::Decimal(Decimal { fraction: Fraction { most: 0, .. }, .. }) => "integer",
            Style::Decimal(_) => "decimal",
            Style::Hex(_) => "hex",
            Style::Address => "address",
            Style::Unsigned => "integer",
            Style::Float(_) => "float",
        }
    }

    pub fn is_float(&self) -> bool {
        matches!(self.style, Style::Float(_))
    }

    /// Its style, if that is of floats and has nothing around it.
    pub fn float(&self) -> Option<&Float> {
        let Style::Float(float) = &self.style else { return None };
        (self.prefix.is_empty() && self.suffix.is_empty()).then_some(float)
    }

    /// Whether it came after the formats of ids 8, 9 and 12, which refuse it.
    pub fn is_addition(&self) -> bool {
        matches!(self.style, Style::Unsigned | Style::Float(_))
    }

    /// The style, then each affix after its length.
    pub fn write(&self, bytes: &mut Vec<u8>) {
        self.style.write(bytes);
        for affix in [&self.prefix, &self.suffix] {
            bytes.push(affix.len() as u8);
            bytes.extend(affix);
        }
    }

    pub fn read(bytes: &mut &[u8]) -> Option<Self> {
        let style = Style::read(bytes)?;
        let mut affix = || {
            let len = usize::from(*bytes.split_off_first()?);
            bytes.split_off(..len).filter(|_| len <= MAX_AFFIX).map(Vec::from)
        };
        Some(Self { prefix: affix()?, style, suffix: affix()? })
    }
}

impl Style {
    fn write(self, bytes: &mut Vec<u8>) {
        let none = Fraction::default();
        let (style, flags, sizes, fraction) = match self {
            Self::Decimal(d) => (0, [d.has_plus, d.is_clock], [d.width, 0], d.fraction),
            Self::Hex(hex) => (1, [hex.is_upper, false], [hex.width, 0], none),
            Self::Time(t) => (2, [t.has_seconds, false], [t.date_mark, t.gap], t.fraction),
            Self::Address => (3, [false; 2], [0; 2], none),
            Self::Unsigned => return bytes.push(4),
            Self::Float(float) => {
                bytes.push(5);
                return float.write(bytes);
            }
        };
        let quotes = matches!(self, Self::Decimal(decimal) if decimal.quotes_fraction);
        let flags = [flags[0], flags[1], fraction.has_comma, quotes].map(u8::from);
        let flags = flags[0] | flags[1] << 1 | flags[2] << 2 | flags[3] << 3;
        bytes.extend([style, flags, sizes[0], sizes[1], fraction.least, fraction.most]);
    }

    fn read(bytes: &mut &[u8]) -> Option<Self> {
        let style = match *bytes.split_off_first()? {
            4 => return Some(Self::Unsigned),
            5 => return Float::read(bytes).map(Self::Float),
            style => style,
        };
        let &[flags, first, gap, least, most] = bytes.split_off(..5)? else { return None };
        let flag = |bit: u8| flags >> bit & 1 == 1;
        let fraction = Fraction { has_comma: flag(2), least, most };
        Some(match style {
            _ if least > most || most > Fraction::MOST => return None,
            0 if first <= Decimal::MAX_WIDTH => Self::Decimal(Decimal {
                width: first,
                has_plus: flag(0),
                is_clock: flag(1),
                quotes_fraction: flag(3),
                fraction,
            }),
            1 if first <= Hex::MAX_WIDTH => Self::Hex(Hex { width: first, is_upper: flag(0) }),
            2 => Self::Time(Time { date_mark: first, gap, has_seconds: flag(0), fraction }),
            3 => Self::Address,
            _ => return None,
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    fn choose(samples: &[&str]) -> (&'static str, Vec<Option<i64>>) {
        let samples: Vec<_> = samples.iter().map(|sample| sample.as_bytes()).collect();
        let (notation, _) = Notation::choose(&samples).unwrap();
        (notation.name(), samples.iter().map(|sample| notation.parse(sample)).collect())
    }

    #[test]
    fn a_column_gets_the_notation_of_its_spellings() {
        let cases: [(&[&str], &str, &[i64]); 11] = [
            (&["007", "120", "-05"], "integer", &[7, 120, -5]),
            (&["+3", "-4", "+0"], "integer", &[3, -4, 0]),
            (&["1.50", "0.25"], "decimal", &[150, 25]),
            (&["78.08", "77", "75.2"], "decimal", &[7808, 7700, 7520]),
            (&["\"1,5 €\"", "\"-2,25 €\""], "decimal", &[150, -225]),
            (&["\"39,02\"", "41", "\"-0,5\""], "decimal", &[3902, 4100, -50]),
            (&["0x0a", "0x10", "0xff"], "hex", &[10, 16, 255]),
            (&["9223372036854775809", "4611686018427387907"], "integer", &[(1 << 62) + 1, 3]),
            (&["10.0.0.1", "0.0.1.0"], "address", &[0x0A00_0001, 256]),
            (&["1900-03-02T00:00:01Z", "1900-03-01T00:01:00Z"], "time", &[86_401, 60]),
            (&["00:00:01,5", "00:01:00,25"], "time", &[150, 6025]),
        ];
        for (samples, name, values) in cases {
            assert_eq!(choose(samples), (name, values.iter().copied().map(Some).collect()));
        }
    }

    #[test]
    fn hours_and_minutes_count_in_minutes() {
        let times: Vec<_> =
            (0..40).map(|step| format!("{}{:02}", 5 + step / 3, step * 7 % 60)).collect();
        let (name, values) = choose(&times.iter().map(String::as_str).collect::<Vec<_>>());
        assert_eq!((name, values[1]), ("time", Some(307)));
    }

    proptest! {
        #![proptest_config(seeded(2000))]

        #[test]
        fn what_is_read_is_written_the_same(samples in prop::collection::vec(prop_oneof![
            "\"?[-+]?[0-9]{1,3}([.,][0-9]{0,3})?%?",
            "\"[0-9],[0-9]{1,2}\"|[0-9]",
            "-?[0-9]{17,21}",
            "[-+]?[0-9]?\\.[0-9]{1,18}([eE][-+]?[0-9]{1,3})?",
            "(0x)?[0-9a-fA]{1,17}",
            "([0-2]?[0-9]?[0-9]\\.){3}[0-9]",
            "((19|20)[0-9]{2}-[01][0-9]-[0-3][0-9]T?)?([0-2][0-9]:[0-6]0(:[0-6]1(\\.[01]{1,9})?)?)?",
        ], 1..6)) {
            let samples: Vec<_> = samples.iter().map(|sample| sample.as_bytes()).collect();
            if let Some((notation, _)) = Notation::choose(&samples) {
                let (mut stored, mut printed) = (Vec::new(), Vec::new());
                notation.write(&mut stored);
                prop_assert_eq!(Notation::read(&mut &stored[..]), Some(notation.clone()));
                for sample in samples {
                    if let Some(value) = notation.parse(sample) {
                        notation.spell(value, &mut printed);
                        prop_assert_eq!(&printed, sample);
                    }
                }
            }
        }
    }
}

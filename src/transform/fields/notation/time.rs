//! Dates with the year first, times of day, and both together.

use super::digits::{self, Fraction, Printed};

const DATE_LEN: usize = "2000-01-01".len();
const DAY: u64 = 24 * 3600;
/// Days in 400 years.
const ERA: u64 = 146_097;
/// Days count from March 1 of this year, so that a leap day ends its year. In nanoseconds, 63 bits
/// reach 292 years on.
const FIRST_YEAR: u64 = 1900;

/// A value counts days if there is no clock, and otherwise the clock's smallest unit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Time {
    /// Between year, month and day; 0 if there is no date.
    pub date_mark: u8,
    /// Between the date and the clock; 0 unless there are both.
    pub gap: u8,
    pub has_seconds: bool,
    pub fraction: Fraction,
}

impl Time {
    /// The notation and the length of the time that starts `text`, by its punctuation alone.
    #[inline(always)]
    pub fn measure(text: &[u8]) -> Option<(Self, usize)> {
        let is_pair = |at: usize, mark: u8| matches!(text.get(at..), Some([m, b'0'..=b'9', b'0'..=b'9', ..]) if *m == mark);
        let is_clock = |at: usize| is_pair(at + 2, b':') && digits::count(&text[at..]) == 2;
        let mut time = Self { date_mark: 0, gap: 0, has_seconds: false, fraction: <_>::default() };
        let mut len = 0;
        if let Some(&mark @ (b'-' | b'/' | b'.')) = text.get(4)
            && digits::count(text) == 4
            && is_pair(4, mark)
            && is_pair(7, mark)
        {
            time.date_mark = mark;
            match text.get(DATE_LEN) {
                Some(&gap @ (b'T' | b' ' | b'-' | b'_')) if is_clock(DATE_LEN + 1) => {
                    time.gap = gap
                }
                _ => return Some((time, DATE_LEN)),
            }
            len = DATE_LEN + 1;
        } else if !is_clock(0) {
            return None;
        }
        len += "00:00".len();
        if is_pair(len, b':') {
            len += 3;
            let fraction = &text[len..][..Fraction::measure(&text[len..])];
            (time.has_seconds, time.fraction) = (true, Fraction::of(fraction)?);
            len += fraction.len();
        }
        Some((time, len))
    }

    pub fn of(text: &[u8]) -> Option<Self> {
        Self::measure(text).map(|(time, _)| time).filter(|time| time.parse(text).is_some())
    }

    pub(super) fn has_clock(self) -> bool {
        self.date_mark == 0 || self.gap != 0
    }

    #[inline(always)]
    pub fn parse(self, mut text: &[u8]) -> Option<i64> {
        let mut value = 0;
        if self.date_mark != 0 {
            let year = digits::read(text.split_off(..4)?)?;
            let month = take_pair(&mut text, Some(self.date_mark), 13)?;
            value = day_number(year, month, take_pair(&mut text, Some(self.date_mark), 32)?)?;
        }
        if self.has_clock() {
            let gap = (self.date_mark != 0).then_some(self.gap);
            value = value * 24 + take_pair(&mut text, gap, 24)?;
            value = value * 60 + take_pair(&mut text, Some(b':'), 60)?;
            if self.has_seconds {
                value = value * 60 + take_pair(&mut text, Some(b':'), 60)?;
            }
        }
        self.fraction.parse(value, text)?.try_into().ok()
    }

    #[inline(always)]
    pub fn print(self, value: i64, printed: &mut Printed) {
        let mut days = self.fraction.print(value as u64, printed);
        if self.has_clock() {
            let seconds = if self.has_seconds { days } else { days.wrapping_mul(60) };
            if self.has_seconds {
                printed.prepend_pair(seconds % 60);
                printed.prepend(b':');
            }
            printed.prepend_pair(seconds / 60 % 60);
            printed.prepend(b':');
            printed.prepend_pair(seconds % DAY / 3600);
            days = seconds / DAY;
        }
        if self.gap != 0 {
            printed.prepend(self.gap);
        }
        if self.date_mark != 0 {
            printed.date.take_if(|date| date.0 != days);
            let date = printed.date.get_or_insert_with(|| (days, date_of(days % (100 * ERA))));
            let (year, month, day) = date.1;
            for part in [day, month] {
                printed.prepend_pair(part);
                printed.prepend(self.date_mark);
            }
            printed.prepend_pair(year % 100);
            printed.prepend_pair(year / 100 % 100);
        }
    }
}

/// Takes `mark` and two digits that spell less than `limit`.
#[inline(always)]
fn take_pair(text: &mut &[u8], mark: Option<u8>, limit: u64) -> Option<u64> {
    if mark.is_some() && text.split_off_first().copied() != mark {
        return None;
    }
    digits::read(text.split_off(..2)?).filter(|&number| number < limit)
}

/// The days from March 1 of the year 0 to that of `year`.
#[inline(always)]
const fn days_before(year: u64) -> u64 {
    365 * year + year / 4 - year / 100 + year / 400
}

/// The days from March 1 to the start of a month, which counts from March: 153 in every five.
#[inline(always)]
fn month_start(month: u64) -> u64 {
    (153 * month + 2) / 5
}

#[inline(always)]
fn day_number(year: u64, month: u64, day: u64) -> Option<u64> {
    let year = year.checked_sub(u64::from(month < 3)).filter(|_| month > 0)?;
    let month = (month + 9) % 12;
    let days = days_before(year) + month_start(month) + day.checked_sub(1)?;
    let next_month = (days_before(year) + month_start(month + 1)).min(days_before(year + 1));
    days.checked_sub(days_before(FIRST_YEAR)).filter(|_| days < next_month)
}

#[inline(always)]
fn date_of(days: u64) -> (u64, u64, u64) {
    let days = days + days_before(FIRST_YEAR);
    // Too early by at most a year.
    let mut year = days * 400 / ERA;
    year += u64::from(days_before(year + 1) <= days);
    let day = days - days_before(year);
    let month = (5 * day + 2) / 153;
    (year + u64::from(month >= 10), (month + 2) % 12 + 1, day - month_start(month) + 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_day_has_one_date() {
        for days in 0..3 * ERA {
            let (year, month, day) = date_of(days);
            assert_eq!(day_number(year, month, day), Some(days));
        }
        assert_eq!(day_number(1970, 1, 1), Some(25_508));
        assert!(day_number(2000, 2, 29).is_some());
        for (year, month, day) in [(2100, 2, 29), (2001, 4, 31), (2001, 0, 1), (2001, 1, 0)] {
            assert_eq!(day_number(year, month, day), None);
        }
    }
}

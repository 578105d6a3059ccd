//! Finds what each field's strings repeat of their rows, from a few of them.

use std::cmp::Reverse;

use memchr::memmem;

use super::substrings::{
    MAX_SUBSTRINGS, MAX_TRIM, MIN_PIECE, Substring, each_new_string, is_mark, replace,
};
use crate::base::error::CodecError;
use crate::transform::fields::Fields;

/// To repay a search, a field needs this many strings, and bytes in all and in each.
const MIN_STRINGS: usize = 16;
const MIN_BYTES: usize = 512;
const MIN_MEAN: usize = 8;
/// The strings of a field that are looked at, at most one for so many of its bytes.
const CASES: usize = 32;
const MIN_CASES: usize = 8;
const BYTES_PER_CASE: usize = 128;
/// The bytes of all cases together, which bounds the memory and the time.
const MOST_KEPT: usize = 2 << 20;
/// Longer values are not looked at.
const LONGEST: usize = 512;
/// Two values are lined up where they share this many bytes.
const ANCHOR: usize = 4;
/// The substring references that are priced, of those that the cases propose most often.
const FINALISTS: usize = 8;
/// About what a kept value takes beside its bytes.
const OVERHEAD: usize = 64;

/// A new string, the one before it in its field, and the other values of its row.
struct Case<'a> {
    line: Vec<u8>,
    before: &'a [u8],
    others: Vec<(usize, Vec<u8>)>,
}

/// The substring references of each field.
pub fn find(fields: &Fields) -> Result<Vec<Vec<Substring>>, CodecError> {
    let strings = &fields.strings;
    let mut sizes = vec![(0, 0); fields.layout.fields.len()];
    for (string, &owner) in strings.owners().iter().enumerate() {
        let (count, bytes) = &mut sizes[usize::from(owner)];
        (*count, *bytes) = (*count + 1, *bytes + strings.get(string).len());
    }
    let least_bytes = MIN_BYTES.max(fields.layout.cells() / 256);
    let stride = |&(count, bytes): &(usize, usize)| {
        (count >= MIN_STRINGS && bytes >= least_bytes.max(MIN_MEAN * count))
            .then(|| count.div_ceil((bytes / BYTES_PER_CASE).clamp(MIN_CASES, CASES)))
    };
    let strides: Vec<_> = sizes.iter().map(stride).collect();
    let mut substrings: Vec<_> = cases(fields, &strides)?.into_iter().map(choose).collect();
    for (string, &owner) in strings.owners().iter().enumerate() {
        let substrings = &mut substrings[usize::from(owner)];
        if !substrings.is_empty() && strings.get(string).iter().any(|&byte| is_mark(byte)) {
            substrings.clear();
        }
    }
    Ok(substrings)
}

/// For each field that has a stride, its strings so far apart.
fn cases<'a>(
    fields: &'a Fields,
    strides: &[Option<usize>],
) -> Result<Vec<Vec<Case<'a>>>, CodecError> {
    let mut cases: Vec<_> = strides.iter().map(|_| Vec::new()).collect();
    if strides.iter().all(Option::is_none) {
        return Ok(cases);
    }
    let (strings, mut printed, mut kept) = (&fields.strings, Vec::new(), 0);
    // For each field, how many strings it has had, and the last.
    let mut seen = vec![(0usize, &[][..]); strides.len()];
    each_new_string(&fields.layout, &fields.cells, strings.owners(), |string, field, row| {
        let (line, (count, before)) = (strings.get(string), seen[field]);
        seen[field] = (count + 1, line);
        let is_due = strides[field].is_some_and(|stride| (count + 1) % stride == 0);
        if is_due && line.len() <= LONGEST && kept < MOST_KEPT {
            let mut sources = row.visited.map(usize::from).to_vec();
            sources.sort_unstable();
            sources.dedup();
            let other = |source| {
                let text = row.text(source, (strings, string), &mut printed)?;
                (source != field && anchored(text, line).is_some()).then(|| (source, text.to_vec()))
            };
            let others: Vec<_> = sources.into_iter().filter_map(other).collect();
            kept += others.iter().fold(line.len(), |sum, (_, text)| sum + text.len())
                + OVERHEAD * (others.len() + 1);
            cases[field].push(Case { line: line.to_vec(), before, others });
        }
        Ok(())
    })?;
    Ok(cases)
}

/// Takes the substring reference that saves most of what the earlier ones left, while there is one.
fn choose(mut cases: Vec<Case>) -> Vec<Substring> {
    let mut substrings = Vec::new();
    while substrings.len() < MAX_SUBSTRINGS {
        let mut proposed: Vec<_> = cases.iter().flat_map(Case::proposals).collect();
        proposed.sort_unstable();
        let mut proposed: Vec<_> =
            proposed.chunk_by(Substring::eq).filter(|same| same.len() > 1).collect();
        proposed.sort_by_key(|same| Reverse(same.len()));
        let saving = |substring: Substring| {
            let savings = cases.iter().filter_map(|case| case.saving(substring));
            let (count, bytes) = savings.fold((0, 0), |sums, bytes| (sums.0 + 1, sums.1 + bytes));
            (4 * count >= cases.len() && bytes >= 2 * cases.len()).then_some((bytes, substring))
        };
        let Some((_, substring)) =
            proposed.iter().take(FINALISTS).filter_map(|same| saving(same[0])).max()
        else {
            break;
        };
        substrings.push(substring);
        for case in &mut cases {
            let mut marked = Vec::new();
            if let Some(piece) = case.piece(substring) {
                replace(&case.line, piece, substrings.len() as u8, &mut marked);
                case.line = marked;
            }
        }
    }
    substrings
}

impl Case<'_> {
    fn proposals(&self) -> impl Iterator<Item = Substring> {
        self.others.iter().filter_map(|(source, text)| {
            let trim = anchored(text, &self.line)?;
            trim.iter().all(|&trim| trim <= MAX_TRIM).then_some(Substring { source: *source, trim })
        })
    }

    fn piece(&self, substring: Substring) -> Option<&[u8]> {
        let (_, text) = self.others.iter().find(|other| other.0 == substring.source)?;
        substring.piece(text).filter(|piece| piece.len() >= MIN_PIECE)
    }

    /// The bytes that the substring reference spares the text model, which expects those of the
    /// string before.
    fn saving(&self, substring: Substring) -> Option<usize> {
        let piece =
            self.piece(substring).filter(|piece| memmem::find(&self.line, piece).is_some())?;
        let is_new = |part: &&[u8]| memmem::find(self.before, part).is_none();
        let new: usize = piece
            .rchunks(ANCHOR)
            .filter(|part| part.len() >= MIN_PIECE)
            .filter(is_new)
            .map(<[u8]>::len)
            .sum();
        (new > 0).then_some(new)
    }
}

/// What `text` has before and after the stretch that it shares with `line`, around the middle of
/// the shorter one.
fn anchored(text: &[u8], line: &[u8]) -> Option<[usize; 2]> {
    let shorter = text.len().min(line.len());
    let middle = shorter.checked_sub(ANCHOR).filter(|_| text.len() <= LONGEST)? / 2;
    let [in_text, in_line] = if shorter == text.len() {
        [middle, memmem::find(line, &text[middle..][..ANCHOR])?]
    } else {
        [memmem::find(text, &line[middle..][..ANCHOR])?, middle]
    };
    let agree = |(a, b): &(&u8, &u8)| a == b;
    let back =
        text[..in_text].iter().rev().zip(line[..in_line].iter().rev()).take_while(agree).count();
    let on = text[in_text..].iter().zip(&line[in_line..]).take_while(agree).count();
    Some([in_text - back, text.len() - in_text - on])
}

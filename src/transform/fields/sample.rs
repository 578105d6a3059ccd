//! A trial cut of a few stretches of a block: whether it has records, and how best to cut them.

use rustc_hash::{FxHashMap, FxHashSet};

use super::appraisal;
use super::columns::MAX_ROW_GROUP_LEN;
use super::cutter::{Cutter, Hints, Key, Role};
use super::layout::RecordKind;
use super::notation::Notation;
use super::splitters::cut_rows;
use super::tokens::{Class, Reach, Variables, words};
use crate::base::cancel::Cancel;
use crate::base::error::CodecError;

const STRETCHES: usize = 4;
/// A word belongs to a template if it is found in `MIN_PLACES` of this many places.
const WORD_PLACES: usize = 64;
const MIN_PLACES: usize = 4;
/// A coarser way to cut a log must bring its price down to this share.
const CLEAR_GAIN: f32 = 0.97;

#[derive(Clone, Debug, Default)]
pub struct Sample {
    pub(super) hints: Hints,
    /// The percentage of the bytes that is new text, and not numbers, runs or repeated text.
    pub text_share: usize,
    /// Whether it is mostly tables or reads, whose fields are beyond doubt.
    pub is_table: bool,
    /// Whether columns share fields, so that each of their values comes with a choice of link.
    pub has_groups: bool,
    /// Whether it has JSON that is not laid out in lines.
    pub has_documents: bool,
    /// Whether only the splitter for logs took most of it.
    pub is_log: bool,
    /// Whether it is a log in which new templates keep coming.
    is_restless: bool,
    /// A rough price of the sample, if there are several ways to cut it.
    bits: f32,
}

impl Sample {
    /// Looks at a 64th of the block, but at no less than 32 KiB and no more than 256 KiB.
    pub fn of(block: &[u8], cancel: &Cancel) -> Result<Self, CodecError> {
        Self::within(block, (block.len() / 64).clamp(32 << 10, 256 << 10), cancel)
    }

    /// Looks at about `len` bytes.
    pub fn within(block: &[u8], len: usize, cancel: &Cancel) -> Result<Self, CodecError> {
        let block = &block[..block.len().min(MAX_ROW_GROUP_LEN)];
        let usual = Hints { block_len: block.len(), ..<_>::default() };
        let plain = Self::cut(block, len, usual.clone(), cancel)?;
        if !plain.is_restless {
            return Ok(plain);
        }
        // Then it has names for variables, such as those of users or hosts.
        let (mut best, common_words) = (plain, Some(common_words(block, len)));
        for keeps_compounds in [false, true] {
            let hints =
                Hints { common_words: common_words.clone(), keeps_compounds, ..usual.clone() };
            let other = Self::cut(block, len, hints, cancel)?;
            if other.bits > CLEAR_GAIN * best.bits {
                break;
            }
            best = other;
        }
        Ok(best)
    }

    /// With it, a split has the names of its fields.
    pub fn with_names(mut self) -> Self {
        self.hints.has_names = true;
        self
    }

    fn cut(block: &[u8], len: usize, hints: Hints, cancel: &Cancel) -> Result<Self, CodecError> {
        // A stretch ends with a whole row, so a long one is given some room.
        let (mut cutter, stretch) = (Cutter::new(block, 2 * len, &hints)?, len / STRETCHES);
        let (mut tally, mut skips) = ([0; _], Vec::new());
        for part in 0..STRETCHES {
            let middle = block.len() * (2 * part + 1) / (2 * STRETCHES);
            let near = middle.saturating_sub(stretch / 2);
            // JSON may have no line ends.
            let ahead = &block[near..block.len().min(near + block.len() / STRETCHES / 2 + len)];
            let start = memchr::memchr(cutter.line_feed, ahead).map_or(near, |end| near + end + 1);
            skips.push((cutter.steps().len(), cutter.skip_to(start)));
            cut_rows(&mut cutter, start + stretch, &mut tally, cancel)?;
        }
        cutter.finish();
        let steps = cutter.steps().iter().enumerate().scan(0, |cut, (index, &[number, end])| {
            let start = skips.iter().rfind(|skip| skip.0 == index).map_or(*cut, |skip| skip.1);
            let link = &cutter.links[number as usize];
            *cut = end as usize;
            Some((number, link, &block[start + link.literal.len()..*cut]))
        });
        let mut values = vec![Vec::new(); cutter.fields.len()];
        steps.clone().for_each(|(_, link, value)| values[link.target as usize].push(value));

        let literals = cutter.links.iter().filter(|link| link.uses > 0);
        let mut text: usize = literals.clone().map(|link| link.literal.len()).sum();
        let mut all: usize = literals.map(|link| link.literal.len() * link.uses as usize).sum();
        let is_log = 2 * tally[RecordKind::Log as usize] > tally.iter().sum();
        // Code passes for a log too, but few of its lines have a variable.
        let rows =
            cutter.links.iter().filter(|link| link.target == 0).map(|link| link.uses as usize);
        let has_variables = cutter.steps().len() >= 2 * rows.sum::<usize>();
        let is_restless = is_log && has_variables && 25 * text > all && 4 * text < 3 * all;
        let is_priced = is_restless || hints.common_words.is_some();
        let bits = if is_priced { appraisal::bits(cutter.fields.len(), steps) } else { 0.0 };
        let (mut seen, mut templated) = (FxHashSet::default(), FxHashSet::default());
        for (field, values) in cutter.fields.iter().zip(&values) {
            all += values.iter().map(|value| value.len()).sum::<usize>();
            if !matches!(field.role, Role::Value | Role::Phrase) {
                continue;
            }
            let few: Vec<_> = values.iter().copied().step_by(values.len() / 16 + 1).collect();
            if Notation::choose(&few).is_some_and(|(_, read)| 2 * read > few.len()) {
                continue;
            }
            if field.role == Role::Phrase && has_template(values) {
                templated.insert(field.key);
            } else {
                text += values.iter().filter(|&&v| seen.insert(v)).map(|v| v.len()).sum::<usize>();
            }
        }
        use RecordKind::{Fastq, Sam, Table, Vcf};
        let in_tables: usize =
            [Table, Fastq, Sam, Vcf].map(|kind| tally[kind as usize]).iter().sum();
        Ok(Self {
            has_groups: cutter.groups.1.iter().any(Option::is_some),
            has_documents: cutter.has_documents,
            hints: Hints { templated, ..hints },
            text_share: (100 * text).checked_div(all).unwrap_or(100),
            is_table: 4 * in_tables >= 3 * tally.iter().sum::<usize>().max(1),
            is_log,
            is_restless,
            bits,
        })
    }
}

/// The words that are spread over the block, from about `len` bytes of it. A name comes in bursts.
fn common_words(block: &[u8], len: usize) -> FxHashSet<u64> {
    let mut places: FxHashMap<u64, u64> = <_>::default();
    for (place, part) in block.chunks(block.len().div_ceil(WORD_PLACES)).enumerate() {
        for word in words(&part[..part.len().min(2 * len / WORD_PLACES)]) {
            *places.entry(word).or_default() |= 1 << place;
        }
    }
    let is_common = |(_, places): &(u64, u64)| places.count_ones() as usize >= MIN_PLACES;
    places.into_iter().filter(is_common).map(|(word, _)| word).collect()
}

/// Whether these strings keep being new, but mostly in their numbers.
fn has_template(values: &[&[u8]]) -> bool {
    let values = &values[..values.len().min(2048)];
    let (mut seen, mut templates) = (FxHashSet::default(), FxHashSet::default());
    let (mut new, mut new_templates, mut bytes, mut times) = (0, 0, 0, 0);
    for (index, &value) in values.iter().enumerate().filter(|(_, value)| seen.insert(**value)) {
        let (mut template, mut start, mut has_numbers) = (Key(0), 0, false);
        for (span, class) in Variables::new(value, 0..value.len(), Reach::Numbers) {
            (template, start) = (template.and_text(&value[start..span.start]), span.end);
            has_numbers |= class != Class::Identifier;
            times += usize::from(class == Class::Time);
        }
        let is_new_template = templates.insert(template.and_text(&value[start..])) || !has_numbers;
        // At first, all are new.
        if 2 * index >= values.len() {
            (new, bytes) = (new + 1, bytes + value.len());
            new_templates += usize::from(is_new_template);
        }
    }
    // However slowly times change, none comes back.
    let keeps_being_new = 6 * new >= values.len() || times >= seen.len();
    values.len() >= 8 && keeps_being_new && 4 * new_templates < new && bytes >= 9 * new
}

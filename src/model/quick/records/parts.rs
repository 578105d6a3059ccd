//! Writes a row group in parts, so that reading a few columns of a table needs few others.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::super::bases;
use super::super::format::Format;
use super::directory::{self, Part};
use super::prelude::{self, Prelude};
use super::qualities;
use super::references::{MAX_REACH, Reference};
use super::write::{ColumnWriter, Written};
use crate::base::cancel::Cancel;
use crate::base::error::CodecError;
use crate::engine::static_tree::Writer;
use crate::model::effort::QuickEffort;
use crate::table::FactsWriter;
use crate::transform::fields::{
    self, Fields, Layout, RecordKind, Sample, Split, Strings, split_within,
};

/// A part ends once it takes as long to read as so many symbols. Each costs some tens of bytes.
const PART_WORK: usize = 24_000;
/// Fields share a part for their strings, up to so many bytes, or to such a share of all.
const PART_TEXT: usize = 1 << 13;
const TEXT_SHARES: usize = 32;
/// A reference column, with all that it needs in turn, takes no longer to read than so many columns.
const MAX_CLOSURE: usize = 12;
/// The most reference columns that a column chooses from.
const CANDIDATES: usize = 24;

/// Codes the rows at the start of `chunk`, and tells their kind and length. Gives up if that would
/// be below `least`, or if they hold too much text.
pub fn write(
    chunk: &[u8],
    sample: &Sample,
    least: usize,
    effort: QuickEffort,
    facts: &mut FactsWriter,
    cancel: &Cancel,
) -> Result<Option<(RecordKind, usize, Vec<u8>)>, CodecError> {
    // A table has few choices of link, and so room for more values.
    let within = |len| split_within(chunk, Format::Columns.max_visits(len), sample, cancel);
    let mut split = within(if sample.is_table && !sample.has_groups { chunk.len() } else { 0 })?;
    if split
        .as_ref()
        .is_some_and(|split| split.fields.layout.visits() > Format::Columns.max_visits(split.len))
    {
        drop(split);
        split = within(0)?;
    }
    let Some(Split { mut fields, len, kind, is_tabular, mut widths, .. }) =
        split.filter(|split| split.len >= least)
    else {
        return Ok(None);
    };
    if is_tabular {
        facts.add((&fields, len))?
    } else {
        facts.fail()
    }
    // Nobody asks for the columns of a log or of reads, which are smaller in one part.
    let is_parted = is_tabular && fields.bases.len() + fields.qualities.len() == 0;
    let (mut bytes, mut literals) = (Vec::new(), Vec::new());
    fields.layout.write(&mut bytes, &mut literals);
    let mut description_len = bytes.len();
    bytes.extend(literals);
    let texts = write_strings(&fields.strings, &mut bytes, is_parted);
    if bytes.len() > prelude::limit(len) {
        return Ok(None);
    }
    // The model of the text needs their memory.
    fields.strings = Strings::with_room(0, 0)?;
    let mut parts = Parts::new(cancel)?;
    for (strings, text) in &texts {
        let description_len = std::mem::take(&mut description_len);
        let prelude = Prelude { bytes: &bytes[text.clone()], description_len };
        prelude::write(&mut parts.writer, prelude, len / texts.len(), effort)?;
        parts.open.strings = strings.clone();
        if is_parted {
            parts.end_part()?;
        }
    }
    drop(bytes);
    // Matrices that are a small part of each row of JSON or reads would not repay the time.
    for (width, field) in widths.iter_mut().zip(&fields.layout.fields) {
        *width *= usize::from(kind == RecordKind::Table || 5 * field.visits > fields.cells.len());
    }
    parts.write_columns((&fields, &widths), is_parted, effort)?;
    let guide = qualities::Guide::choose(&fields)?;
    let Fields { bases, qualities, .. } = { fields };
    bases::write(&mut parts.writer, &bases)?;
    guide.write(&mut parts.writer, &qualities)?;
    parts.end_part()?;
    Ok(Some((kind, len, directory::write(&parts.ended)?)))
}

/// Appends the strings to `text`, a field's after another's. Returns the strings and the text of each
/// prelude.
fn write_strings(
    strings: &Strings,
    text: &mut Vec<u8>,
    is_parted: bool,
) -> Vec<(Range<usize>, Range<usize>)> {
    let (mut preludes, mut count) = (vec![(0..0, 0..text.len())], 0);
    let most = PART_TEXT.max(strings.total_bytes() / TEXT_SHARES);
    for of_field in strings.owners().chunk_by(|a, b| a == b) {
        let (first, start) = (count, text.len());
        count += of_field.len();
        (first..count).for_each(|string| fields::Reader::write_text(text, strings.get(string)));
        let (strings, bytes) = preludes.last_mut().expect("there is a first");
        // A few strings join the last prelude however long it is, for want of a better place.
        if is_parted && text.len() - bytes.start > most && text.len() - start > PART_TEXT / 8 {
            preludes.push((first..count, start..text.len()));
        } else {
            (strings.end, bytes.end) = (count, text.len());
        }
    }
    preludes
}

/// A column that later ones may refer to.
struct Earlier<'a> {
    cells: &'a [i64],
    part: usize,
    written: Written,
}

struct Parts<'a> {
    ended: Vec<Part<Vec<u8>>>,
    /// For each, all the parts that reading it takes, itself last; and the work of each alone.
    closures: Vec<Vec<usize>>,
    works: Vec<usize>,
    open: Part<Vec<u8>>,
    writer: Writer<'a>,
}

impl<'a> Parts<'a> {
    fn new(cancel: &'a Cancel) -> Result<Self, CodecError> {
        let (ended, closures, works, open) = Default::default();
        Ok(Self { ended, closures, works, open, writer: Writer::new(cancel)? })
    }

    fn write_columns(
        &mut self,
        (fields, widths): (&Fields, &[usize]),
        is_parted: bool,
        effort: QuickEffort,
    ) -> Result<(), CodecError> {
        let mut column_writer = ColumnWriter::new(fields.cells.len(), is_parted, effort)?;
        let mut by_len = FxHashMap::<_, Vec<Earlier>>::default();
        for (field, &width) in widths.iter().enumerate() {
            if is_parted && self.writer.work() >= PART_WORK {
                self.end_part()?;
                column_writer.end_part();
            }
            for (_, cells) in fields.layout.columns(field..field + 1) {
                let (place, part) = ((&fields.cells[..cells.end], cells.start), self.ended.len());
                let cells = &fields.cells[cells];
                let earlier = by_len.entry(cells.len()).or_default();
                if let Some(written) = column_writer.write_alone(&mut self.writer, cells) {
                    earlier.push(Earlier { cells, part, written });
                    continue;
                }
                let references = self.references(earlier, cells.len());
                let mut written =
                    column_writer.write(&mut self.writer, place, width, &references)?;
                let needs = written.references.iter().map(|&at| references[at].part);
                self.open.needs.extend(needs);
                self.need_places(&std::mem::take(&mut written.sources), &fields.layout);
                self.open.needs.retain(|&need| need != part);
                self.open.needs.sort_unstable();
                self.open.needs.dedup();
                earlier.push(Earlier { cells, part, written });
            }
            self.open.fields.end += 1;
        }
        Ok(())
    }

    /// Makes the open part need those that hold these cells.
    fn need_places(&mut self, places: &[usize], layout: &Layout) {
        let mut known = 0..0;
        for place in places {
            if !known.contains(place) {
                let field = layout.fields.partition_point(|field| field.choices.end <= *place);
                known = layout.fields[field].values.start..layout.fields[field].choices.end;
                self.open.needs.push(self.ended.partition_point(|part| part.fields.end <= field));
            }
        }
    }

    /// The latest columns that the open part can afford to need.
    fn references<'b>(&self, earlier: &'b [Earlier], len: usize) -> Vec<Reference<'b>> {
        let needed = self.closure();
        let work = |parts: &mut dyn Iterator<Item = &usize>| {
            parts.map(|&part| self.works[part]).sum::<usize>()
        };
        let room = (MAX_CLOSURE * len.max(PART_WORK)).saturating_sub(work(&mut needed.iter()));
        let latest = earlier.iter().rev().take(MAX_REACH).enumerate();
        let affordable = latest.filter_map(|(number, Earlier { cells, part, written })| {
            let closure = self.closures.get(*part).into_iter().flatten();
            let added = work(&mut closure.filter(|part| needed.binary_search(part).is_err()));
            let symbols = written.symbols.as_ref().filter(|_| added <= room)?;
            Some(Reference { number, part: *part, cells, symbols })
        });
        affordable.take(CANDIDATES).collect()
    }

    /// All that the open part needs, in rising order.
    fn closure(&self) -> Vec<usize> {
        let mut parts: Vec<_> =
            self.open.needs.iter().flat_map(|&need| &self.closures[need]).copied().collect();
        parts.sort_unstable();
        parts.dedup();
        parts
    }

    fn end_part(&mut self) -> Result<(), CodecError> {
        self.closures.push([self.closure(), vec![self.ended.len()]].concat());
        self.works.push(self.writer.work());
        self.writer.end_message(&mut self.open.message)?;
        let (strings, fields) = (self.open.strings.end, self.open.fields.end);
        let next = Part { strings: strings..strings, fields: fields..fields, ..Part::default() };
        self.ended.push(std::mem::replace(&mut self.open, next));
        Ok(())
    }
}

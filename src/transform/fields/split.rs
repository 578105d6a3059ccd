//! From text to typed columns: cut it, settle the layout, then read every value.

use std::cmp::Reverse;

use rustc_hash::{FxHashMap, FxHashSet};

use super::columns::{Fields, MAX_ROW_GROUP_LEN};
use super::cutter::{Cutter, Role, Step};
use super::dealing::{SettledLink, Walk};
use super::layout::{Form, Layout, MAX_FIELDS, MAX_VISITS, RecordKind};
use super::notation::{Notation, digits};
use super::piece::Piece;
use super::sample::Sample;
use super::scan::is_same;
use super::splitters::cut_rows;
use super::values;
use crate::base::cancel::Cancel;
use crate::base::error::CodecError;

/// Fields with fewer visits could learn nothing on their own, so they share one.
const MIN_VISITS: usize = 6;
/// A field's notation is chosen from about this many of its values.
const NOTATION_SAMPLES: usize = 128;

/// The first row group of a block.
pub struct Split {
    pub fields: Fields,
    /// How many bytes of the block it holds.
    pub len: usize,
    pub kind: RecordKind,
    /// Whether it is a table or JSON lines, whose columns a reader may ask for.
    pub is_tabular: bool,
    /// How often a usual row visits each field.
    pub widths: Vec<usize>,
    /// A name for each field, from a header or a key where there is one. See [`Sample::with_names`].
    pub names: Vec<String>,
}

/// Splits as many whole rows from the start of `block` as one row group holds, unless that is none.
pub fn split(block: &[u8], sample: &Sample, cancel: &Cancel) -> Result<Option<Split>, CodecError> {
    let mut split = split_within(block, MAX_VISITS, sample, cancel)?;
    split.iter_mut().try_for_each(|split| split.fields.number_strings_by_rows())?;
    Ok(split)
}

/// The same, for a row group of at most `visits` visits, which then takes less memory. Its strings
/// are numbered as they first appear among the cells, and not on the walk.
pub fn split_within(
    block: &[u8],
    visits: usize,
    sample: &Sample,
    cancel: &Cancel,
) -> Result<Option<Split>, CodecError> {
    let text = &block[..block.len().min(MAX_ROW_GROUP_LEN)];
    let mut cutter = Cutter::new(text, text.len().min(visits / 3), &sample.hints)?;
    let mut tally = [0; _];
    cut_rows(&mut cutter, text.len(), &mut tally, cancel)?;
    let len = cutter.finish().1;
    if len == 0 {
        return Ok(None);
    }
    let kind = RecordKind::ALL
        .into_iter()
        .max_by_key(|&kind| tally[kind as usize])
        .unwrap_or(RecordKind::Log);
    let Settled { mut layout, links, names } = Settled::from(&cutter);
    let is_tabular = kind.is_tabular() && !cutter.has_documents;
    let widths = widths(cutter.steps(), &links, layout.fields.len());
    let walk = Walk { steps: cutter.steps(), links: &links };
    let cells = walk.deal(text, &layout, widths.iter().sum::<usize>() + 1)?;
    for field in layout.fields.iter_mut().filter(|field| field.form == Form::Strings) {
        field.form = form_of(&samples(text, bytemuck::cast_slice(&cells[field.values.clone()])));
    }
    let mut fields = Fields::around(cells, layout, len)?;
    let outcome = values::read(text, &mut fields, cancel);
    match outcome.and_then(|()| values::read_runs(text, walk.arrivals(0), &mut fields)) {
        // More strings than a row group has room for.
        Err(CodecError::Malformed) => Ok(None),
        outcome => outcome.map(|()| Some(Split { fields, len, kind, is_tabular, widths, names })),
    }
}

/// Its fields have strings, until their values show numbers.
struct Settled {
    layout: Layout,
    links: Vec<SettledLink>,
    names: Vec<String>,
}

impl Settled {
    fn from(cutter: &Cutter) -> Self {
        let (field_of, drafts) = merge_rare_fields(cutter);
        // The same literal may now lead between the same fields in several draft links.
        let mut merged: FxHashMap<_, (usize, Vec<usize>)> = <_>::default();
        let mut visits = vec![0; drafts.len()];
        for (index, link) in cutter.links.iter().enumerate().filter(|(_, link)| link.uses > 0) {
            let [source, target] = [link.source, link.target].map(|end| field_of[end as usize]);
            let entry = merged.entry((source, target, &cutter.text[link.literal.clone()]));
            let (uses, members) = entry.or_default();
            *uses += link.uses as usize;
            members.push(index);
            visits[source] += link.uses as usize;
        }
        let mut links: Vec<_> = merged.into_iter().collect();
        links.sort_unstable_by_key(|((source, ..), (uses, all))| (*source, Reverse(*uses), all[0]));

        let mut settled = vec![SettledLink::default(); cutter.links.len()];
        let by_source = || links.chunk_by(|a, b| a.0.0 == b.0.0);
        for (choice, ((_, target, literal), (_, members))) in
            by_source().flat_map(|links| links.iter().enumerate())
        {
            let [choice, literal_len, target] = [choice, literal.len(), *target].map(|n| n as u32);
            members
                .iter()
                .for_each(|&link| settled[link] = SettledLink { choice, literal_len, target });
        }

        let (mut layout, mut names) = (Layout::default(), Vec::new());
        for (index, links) in by_source().enumerate() {
            links.iter().for_each(|((_, target, literal), _)| layout.push_link(literal, *target));
            let draft = drafts[index].map(|draft| &cutter.fields[draft]);
            let form = match draft.map_or(Role::Value, |draft| draft.role) {
                Role::RowStart => Form::Empty,
                Role::Bases => Form::Bases,
                Role::Qualities => Form::Qualities,
                Role::RepeatedHeader => Form::RepeatedHeader,
                Role::Value | Role::Phrase => Form::Strings,
            };
            layout.push_field(form, visits[index]);
            names.push(draft.map_or("rare fields".into(), |draft| draft.name.clone()));
        }
        Self { layout, links: settled, names }
    }
}

/// Numbers, if a notation reads most of the different values. Blanks and `NA` may be commoner.
fn form_of(samples: &[&[u8]]) -> Form {
    let has_digit = |sample: &&[u8]| sample.iter().any(u8::is_ascii_digit);
    let numeric: Vec<_> = samples.iter().copied().filter(has_digit).collect();
    let words = samples.iter().filter(|sample| !has_digit(sample)).collect::<FxHashSet<_>>().len();
    let recurring: FxHashSet<_> = numeric.iter().filter(|sample| digits::recur(sample)).collect();
    if 3 * recurring.len() > samples.len() {
        return Form::Strings;
    }
    match Notation::choose(&numeric) {
        Some((notation, read)) if 2 * read > numeric.len() && 2 * read >= words => {
            Form::Numbers(notation)
        }
        _ => Form::Strings,
    }
}

/// The field that each draft becomes, and the draft of each field: `None` for the shared one.
fn merge_rare_fields(cutter: &Cutter) -> (Vec<usize>, Vec<Option<usize>>) {
    let mut visits = vec![0; cutter.fields.len()];
    cutter.links.iter().for_each(|link| visits[link.source as usize] += link.uses as usize);
    let mut sorted = visits.clone();
    sorted.sort_unstable_by_key(|&visits| Reverse(visits));
    // Room is left for the shared field and for those that have a special role.
    let least = sorted.get(MAX_FIELDS - 16).map_or(0, |&visits| visits + 1).max(MIN_VISITS);
    let (mut drafts, mut shared) = (Vec::new(), None);
    let mut add = |draft| {
        drafts.push(draft);
        drafts.len() - 1
    };
    let field_of = cutter.fields.iter().zip(visits).enumerate().map(|(draft, (field, visits))| {
        match field.role {
            _ if visits == 0 => 0,
            Role::Value | Role::Phrase if visits < least => {
                *shared.get_or_insert_with(|| add(None))
            }
            _ => add(Some(draft)),
        }
    });
    (field_of.collect(), drafts)
}

/// The visits to each field in a row: the median of three rows.
fn widths(steps: &[Step], links: &[SettledLink], fields: usize) -> Vec<usize> {
    let rows = [1, 2, 3].map(|quarter| {
        let targets =
            steps[quarter * steps.len() / 4..].iter().map(|step| links[step[0] as usize].target);
        let (row, mut visits) = (targets.skip_while(|&field| field > 0).skip(1), vec![0; fields]);
        row.take_while(|&field| field > 0).for_each(|field| visits[field as usize] += 1);
        visits
    });
    let median = |[a, b, c]: [usize; 3]| c.clamp(a.min(b), a.max(b));
    (0..fields).map(|field| median(rows.each_ref().map(|visits| visits[field]))).collect()
}

/// Some values of a field, from all over the row group.
fn samples<'a>(text: &'a [u8], pieces: &'a [Piece]) -> Vec<&'a [u8]> {
    // An uneven stride cannot keep in step with a period of the data.
    let rows = (0..).map(|taken| taken * (1 + pieces.len() / NOTATION_SAMPLES) + taken / 3);
    let mut samples: Vec<_> = rows.map_while(|row| Some(pieces.get(row)?.bytes(text))).collect();
    if samples.windows(2).all(|pair| is_same(pair[0], pair[1])) {
        samples.truncate(2);
    }
    samples
}

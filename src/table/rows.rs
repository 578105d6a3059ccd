//! The rows of one block, from its text or from its row groups.

use super::arrays::{self, Allocate, Wanted, Written};
use super::delimited::{Row, without_mark};
use super::dialect::{Dialect, Hints, SAMPLE_ROWS, USUAL_SEPARATORS};
use super::error::TableError;
use super::gather::Group;
use super::paths::{Node, Selection};
use super::sheet::Sheet;
use super::store::{Store, spelled};
use super::summary::Summary;
use super::survey::summarize;
use crate::base::error::CodecError;
use crate::transform::fields::{Cells, Notation, string_of};

/// How to gather a block's rows.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub dialect: &'a Dialect,
    pub selection: &'a Selection,
    /// The bytes of titles and header that start the block.
    pub preamble: usize,
    pub skips_bad_rows: bool,
}

/// Once they are [gathered](Self::gather), each sheet gives one batch of arrays.
pub struct Rows<S> {
    /// One for each sheet, or none if the rows come from text.
    groups: Vec<Group<S>>,
    sheets: Vec<Sheet>,
    summary: Option<Summary>,
}

impl<S: Store> Rows<S> {
    pub fn of_text(text: &[u8]) -> Result<Self, CodecError> {
        let mut copy = Vec::new();
        // Arrow's offsets have 31 bits.
        if i32::try_from(text.len()).is_err() || copy.try_reserve_exact(text.len()).is_err() {
            return Err(CodecError::OutOfMemory { bytes: text.len() });
        }
        copy.extend_from_slice(text);
        let sheet = Sheet { text: copy, ..Sheet::new(&Dialect::default(), Selection::default()) };
        Ok(Self { groups: Vec::new(), sheets: vec![sheet], summary: None })
    }

    pub fn of_row_groups(stores: Vec<S>) -> Result<Self, TableError> {
        let groups: Vec<_> = stores.into_iter().map(Group::new).collect::<Result<_, _>>()?;
        if groups.iter().rev().skip(1).all(|group| group.shapes.ends_line()) {
            Ok(Self { groups, sheets: Vec::new(), summary: None })
        } else {
            Err(TableError::NeedsText)
        }
    }

    /// What [`Dialect::guess`] would make of the text, where that is plain without it.
    pub fn guess_dialect(&mut self, hints: Hints) -> Result<Option<Dialect>, TableError> {
        let Some(group) = self.groups.first_mut() else { return Ok(None) };
        let Some(first) = group.shapes.all.first() else { return Ok(None) };
        if matches!(without_mark(&first.template).trim_ascii(), [b'{', .., b'}']) {
            return Ok(hints.separator.is_none().then(Dialect::default));
        }
        let Some(line) = group.first_lines(1)?.pop() else { return Ok(None) };
        Ok(Dialect::of_first_line(&line, hints).filter(|dialect| {
            let mut row = Row::default();
            let runs = group.shapes.runs.iter().skip(1).take(SAMPLE_ROWS).take_while(|run| {
                let template = &group.shapes.all[run.0 as usize].template;
                dialect.separator.inspect(|&separator| row.read(template, 0, separator));
                row.cells.len() == dialect.names.len()
            });
            let fitting: usize = runs.map(|run| run.1 as usize).sum();
            2 * fitting >= SAMPLE_ROWS
        }))
    }

    /// Unless an index vouches for the block, every column is decoded and checked.
    pub fn gather(&mut self, request: Request, is_vouched_for: bool) -> Result<(), TableError> {
        let Request { dialect, selection, mut preamble, skips_bad_rows } = request;
        self.summary = None;
        if let ([], [sheet]) = (&self.groups[..], &mut self.sheets[..]) {
            let text = std::mem::take(&mut sheet.text);
            *sheet = Sheet { text, ..Sheet::new(dialect, selection.clone()) };
            return sheet.parse(preamble, dialect, skips_bad_rows).map(drop);
        }
        if dialect.separator.is_some_and(|separator| !USUAL_SEPARATORS.contains(&separator.byte)) {
            return Err(TableError::NeedsText);
        }
        let selection = if is_vouched_for { selection } else { &selection.with_all_wanted() };
        self.sheets.clear();
        for group in &mut self.groups {
            let sheet = group.gather(dialect, selection.clone(), (preamble, skips_bad_rows))?;
            for cells in dialect.repeated.iter().filter(|cells| cells.len() == dialect.names.len())
            {
                if may_have_row(group, &sheet, cells)? {
                    return Err(TableError::NeedsText);
                }
            }
            preamble = preamble.saturating_sub(group.store.text_len());
            self.sheets.push(sheet);
        }
        if !is_vouched_for {
            self.summary()?;
        }
        Ok(())
    }

    /// Of the wanted columns at least.
    pub fn summary(&mut self) -> Result<&Summary, TableError> {
        if let Some(summary) = self.summary.take() {
            return Ok(self.summary.insert(summary));
        }
        let mut summary = Summary::default();
        for (index, sheet) in self.sheets.iter().enumerate() {
            let store =
                loaded(self.groups.get_mut(index), sheet, 0..sheet.paths.nodes.len() as u32)?;
            summary.merge(&summarize(sheet, store)?);
        }
        Ok(self.summary.insert(summary))
    }

    /// The rows of each batch.
    pub fn batches(&self) -> impl Iterator<Item = usize> {
        self.sheets.iter().map(Sheet::rows)
    }

    pub fn write(
        &mut self,
        batch: usize,
        wanted: &[Wanted],
        allocate: Allocate,
    ) -> Result<Vec<Written>, TableError> {
        let sheet = &self.sheets[batch];
        let nodes = arrays::find_nodes(sheet, wanted);
        let store = loaded(self.groups.get_mut(batch), sheet, nodes.iter().flatten().copied())?;
        arrays::write((sheet, store), (wanted, &nodes), allocate)
    }
}

fn loaded<'a, S: Store>(
    group: Option<&'a mut Group<S>>,
    sheet: &Sheet,
    nodes: impl Iterator<Item = u32>,
) -> Result<Option<&'a dyn Store>, CodecError> {
    let Some(group) = group else { return Ok(None) };
    group.load_nodes(sheet, nodes).map(|()| Some(&group.store as &dyn Store))
}

/// Whether every wanted column has its cell of a header, which the splitter may have cut as a row.
fn may_have_row(
    group: &mut Group<impl Store>,
    sheet: &Sheet,
    cells: &[Vec<u8>],
) -> Result<bool, CodecError> {
    let columns = (1..).zip(&sheet.paths.nodes[1..]).zip(cells);
    for ((number, node), text) in columns.filter(|((_, node), _)| node.is_wanted) {
        group.load_nodes(sheet, [number].into_iter())?;
        if !may_have_cell((sheet, &group.store), node, text)? {
            return Ok(false);
        }
    }
    Ok(true)
}

fn may_have_cell(
    (sheet, store): (&Sheet, &dyn Store),
    node: &Node,
    text: &[u8],
) -> Result<bool, CodecError> {
    let (mut spelling, mut room) = (Vec::new(), Vec::new());
    let mut is_it = |raw: &[u8]| {
        raw.len() >= text.len()
            && sheet.syntax.cell(raw, &mut room).is_some_and(|cell| cell.text == text)
    };
    let mut is_seen = vec![false; store.strings().len() + 1];
    for field in node.fields().into_keys().map(|field| field as usize) {
        let notation = store.layout().fields[field].form.notation();
        let spellings = [text, &[b"\"", text, b"\""].concat()];
        let numbers = spellings.map(|text| notation.and_then(|notation| notation.parse(text)));
        let values = match &store.cells(field)[0] {
            Cells::Constant(value) => &[*value],
            Cells::Dictionary { values, .. } | Cells::Plain(values) => *values,
        };
        if numbers.iter().flatten().any(|number| values.contains(number)) {
            return Ok(true);
        }
        if notation.is_some_and(has_inner_quotes) {
            for &value in values {
                if is_it(spelled(store, field, value, &mut spelling)?) {
                    return Ok(true);
                }
            }
        }
        for batch in values.chunks(64) {
            // A cell that names a string starts with the bits 1 and 0, which are cheap to test.
            if batch.iter().fold(0, |signs, &value| signs | (value & !(value << 1))) >= 0 {
                continue;
            }
            for (&value, string) in batch.iter().filter_map(|v| Some((v, string_of(*v)?))) {
                if !std::mem::replace(&mut is_seen[string.min(store.strings().len())], true)
                    && is_it(spelled(store, field, value, &mut spelling)?)
                {
                    return Ok(true);
                }
            }
        }
    }
    Ok(node.spans.iter().any(|&span| is_it(sheet.span(span))))
}

/// Whether a number's cell may be more than its text between quotes, as `"a""1"` and `"a"1` are.
fn has_inner_quotes(notation: &Notation) -> bool {
    let (prefix, bytes, suffix) = notation.outline();
    let inside = prefix.strip_prefix(b"\"").zip(suffix.strip_suffix(b"\""));
    let (before, after) = inside.unwrap_or((prefix, suffix));
    prefix.len() + suffix.len() > 0 && [before, &bytes, after].concat().contains(&b'"')
}

//! Gathers the rows of a row group without its text.
//!
//! Each shape's template is parsed once. A cell that is just a hole stays in its field. A cell of
//! several pieces is written out, and so is a whole row that does not parse, to be read as text.
//! All this holds only if no value in a hole would have changed the parse, which a survey checks.

use std::iter::repeat_n;
use std::ops::Range;

use super::delimited;
use super::dialect::Dialect;
use super::error::TableError;
use super::json;
use super::paths::{Content, ROOT, Run, Selection};
use super::shapes::{Hole, Shape, Shapes};
use super::sheet::Sheet;
use super::stand_ins::StandIns;
use super::store::{Store, spelled};
use crate::base::error::{CodecError, require};
use crate::transform::fields::string_of;

/// Rows that need more runs than this are read as text, which bounds the memory.
const MAX_RUNS: usize = 1 << 20;

/// A row group, and the shapes of its rows.
pub struct Group<S> {
    pub store: S,
    pub shapes: Shapes,
    is_loaded: Vec<bool>,
}

/// Where a span of a template goes.
struct Placement {
    node: u32,
    scope: u32,
    /// Among the row's slots in that scope, and their number.
    slot: u32,
    slots: u32,
    content: Content,
    span: Range<usize>,
    holes: Range<usize>,
    /// Whether one text stands in for all its cells, in a survey.
    has_stand_in: bool,
}

impl Placement {
    fn is_hole(&self) -> bool {
        (self.holes.len(), self.span.len()) == (1, 1)
    }
}

/// A parsed template.
struct Plan {
    placements: Vec<Placement>,
    slots: Vec<(u32, u32)>,
}

impl<S: Store> Group<S> {
    pub fn new(mut store: S) -> Result<Self, TableError> {
        let shapes = Shapes::of(&mut store)?;
        let is_loaded = store.layout().fields.iter().map(|field| field.links.len() > 1).collect();
        Ok(Self { store, shapes, is_loaded })
    }

    pub fn load(&mut self, fields: impl IntoIterator<Item = u32>) -> Result<(), CodecError> {
        let mut new = Vec::new();
        for field in fields.into_iter().filter(|&field| field != Run::TEXT) {
            if !std::mem::replace(&mut self.is_loaded[field as usize], true) {
                new.push(field as usize);
            }
        }
        if new.is_empty() { Ok(()) } else { self.store.load(&new) }
    }

    /// Loads the fields that hold the cells of these nodes.
    pub fn load_nodes(
        &mut self,
        sheet: &Sheet,
        nodes: impl Iterator<Item = u32>,
    ) -> Result<(), CodecError> {
        self.load(
            nodes.flat_map(|node| &sheet.paths.nodes[node as usize].scalars).map(|r| r.source),
        )
    }

    /// The first lines, up to `most`, that the splitter kept aside as one value each.
    pub fn first_lines(&mut self, most: usize) -> Result<Vec<Vec<u8>>, CodecError> {
        let rows =
            self.shapes.runs.iter().flat_map(|&(shape, rows)| repeat_n(shape, rows as usize));
        let is_aside = |&shape: &u32| self.shapes.all[shape as usize].is_one_value();
        let rows: Vec<_> = rows.take(most).take_while(is_aside).collect();
        let (mut composer, mut lines) = (Composer::new(&self.store, 1), Vec::new());
        for shape in rows {
            self.load([self.shapes.all[shape as usize].holes[0].field])?;
            let mut line = Vec::new();
            composer.write_row(&self.store, &self.shapes.all[shape as usize], &mut line)?;
            composer.limit = composer.limit.saturating_sub(line.len());
            lines.push(line);
        }
        Ok(lines)
    }

    /// Leaves out the first `preamble` bytes.
    pub fn gather(
        &mut self,
        dialect: &Dialect,
        selection: Selection,
        (mut preamble, skips_bad_rows): (usize, bool),
    ) -> Result<Sheet, TableError> {
        let shapes = std::mem::take(&mut self.shapes);
        let mut gatherer = Gatherer {
            composer: Composer::new(&self.store, selection.copies()),
            stand_ins: StandIns::new(dialect.syntax()),
            group: self,
            is_unordered: selection.is_unordered,
            sheet: Sheet::new(dialect, selection),
            dialect,
            skips_bad_rows,
            unparsed: None,
            runs: 0,
            row: json::Row::default(),
        };
        let outcome = gatherer.run(&shapes, &mut preamble).map(|()| gatherer.sheet);
        self.shapes = shapes;
        outcome
    }
}

struct Gatherer<'a, S> {
    group: &'a mut Group<S>,
    sheet: Sheet,
    dialect: &'a Dialect,
    skips_bad_rows: bool,
    is_unordered: bool,
    composer: Composer,
    stand_ins: StandIns,
    /// Where the rows start that end the sheet's text and are still to be parsed.
    unparsed: Option<usize>,
    row: json::Row,
    /// Those in the sheet, and as many as take the memory of the plans.
    runs: usize,
}

impl<S: Store> Gatherer<'_, S> {
    fn run(&mut self, shapes: &Shapes, preamble: &mut usize) -> Result<(), TableError> {
        let mut plans: Vec<Option<Option<Plan>>> = shapes.all.iter().map(|_| None).collect();
        if self.is_unordered && *preamble == 0 {
            self.place_by_shapes(shapes, &mut plans)?;
        }
        for (index, &(number, mut rows)) in shapes.runs.iter().enumerate() {
            let shape = &shapes.all[number as usize];
            let is_last = index + 1 == shapes.runs.len() && rows == 1;
            if !shape.template.ends_with(b"\n") && !is_last {
                return Err(TableError::NeedsText);
            }
            while *preamble > 0 && rows > 0 {
                let start = self.sheet.text.len();
                self.write_out(shape, 1)?;
                let skipped = (self.sheet.text.len() - start).min(*preamble);
                (self.unparsed, *preamble, rows) =
                    (Some(start + skipped), *preamble - skipped, rows - 1);
            }
            if plans[number as usize].is_none() {
                // Columns keep the order in which they first appear.
                if self.dialect.separator.is_none() {
                    self.parse_text()?;
                }
                plans[number as usize] = Some(self.plan(shape)?);
            }
            match &plans[number as usize] {
                _ if self.runs > MAX_RUNS => return Err(TableError::NeedsText),
                _ if rows == 0 => {}
                Some(Some(plan)) => {
                    self.parse_text().and_then(|()| self.place(shape, plan, rows))?;
                    self.composer.pass(shape, rows);
                }
                _ => self.write_out(shape, rows)?,
            }
        }
        self.parse_text()
    }

    /// Where order is of no account, a field that only one column has goes there whole, and so do
    /// objects and lists. Only the rest is left in the plans, to be placed run by run.
    fn place_by_shapes(
        &mut self,
        shapes: &Shapes,
        plans: &mut [Option<Option<Plan>>],
    ) -> Result<(), TableError> {
        const SHARED: u32 = u32::MAX;
        let mut owners = vec![None; self.composer.positions.len()];
        for (shape, plan) in shapes.all.iter().zip(&mut *plans) {
            // Rows that are read as text may use any field, and add columns in between.
            let Some(plan) = plan.insert(self.plan(shape)?) else { return Ok(()) };
            if self.runs > MAX_RUNS {
                return Err(TableError::NeedsText);
            }
            let mut nodes = vec![SHARED; shape.holes.len()];
            for placement in plan.placements.iter().filter(|placement| placement.is_hole()) {
                nodes[placement.holes.start] = placement.node;
            }
            for (hole, node) in shape.holes.iter().zip(nodes) {
                let owner = owners[hole.field as usize].get_or_insert(node);
                *owner = if *owner == node { node } else { SHARED };
            }
        }
        for (shape, plan) in shapes.all.iter().zip(plans.iter_mut().flatten().flatten()) {
            let is_whole = |placement: &mut Placement| match placement.is_hole() {
                true => owners[shape.holes[placement.holes.start].field as usize] != Some(SHARED),
                false => {
                    placement.content != Content::Scalar
                        || placement.holes.is_empty()
                        || placement.has_stand_in
                }
            };
            let placements = plan.placements.extract_if(.., is_whole).collect();
            let whole = Plan { placements, slots: std::mem::take(&mut plan.slots) };
            self.place(shape, &whole, shape.rows as u32)?;
        }
        Ok(())
    }

    /// `None` unless the template is a row of the table.
    fn plan(&mut self, shape: &Shape) -> Result<Option<Plan>, CodecError> {
        let (template, paths) = (&shape.template[..], &mut self.sheet.paths);
        let place = |node, (scope, slot, slots), content, span: Range<usize>| {
            let before = |end| shape.holes.partition_point(|hole| (hole.at as usize) < end);
            let holes = before(span.start)..before(span.end);
            Placement { node, scope, slot, slots, content, span, holes, has_stand_in: false }
        };
        let mut plan = if let Some(separator) = self.dialect.separator {
            let mut row = delimited::Row::default();
            row.read(template, 0, separator);
            let is_whole = row.end == template.len() && !row.is_open;
            if !is_whole || row.cells.len() != self.dialect.names.len() || row.cells.len() == 1 {
                return Ok(None);
            }
            let cells = (1..).zip(row.cells).filter(|cell| paths.nodes[cell.0 as usize].is_wanted);
            let cells = cells.map(|(node, span)| place(node, (ROOT, 0, 1), Content::Scalar, span));
            Plan { placements: cells.collect(), slots: vec![(ROOT, 1)] }
        } else {
            let len = memchr::memchr(b'\n', template).map_or(template.len(), |len| len + 1);
            if len < template.len() || self.row.read((template, 0..len), paths, true).is_err() {
                return Ok(None);
            }
            let placements = self.row.values.iter().map(|value| {
                let scope = paths.nodes[value.node as usize].scope;
                let slot = (scope, value.slot, self.row.slots_in(scope));
                place(value.node, slot, value.content, value.span.clone())
            });
            Plan { placements: placements.collect(), slots: self.row.slots.clone() }
        };
        self.runs += plan.placements.len() * size_of::<Placement>().div_ceil(size_of::<Run>());
        let is_composed = |placement: &&Placement| match placement.content {
            Content::Scalar => placement.span.len() > 1,
            _ => paths.nodes[placement.node as usize].is_verbatim,
        };
        let composed = plan.placements.iter().filter(is_composed);
        self.group.load(composed.flat_map(|p| &shape.holes[p.holes.clone()]).map(|h| h.field))?;
        for placement in plan.placements.iter_mut().filter(|_| self.is_unordered) {
            let (cell, holes) =
                (&template[placement.span.clone()], &shape.holes[placement.holes.clone()]);
            if placement.content == Content::Scalar
                && let Some(text) = self.stand_ins.of(&self.group.store, cell, holes)
            {
                self.runs += text.len().div_ceil(size_of::<Run>()) + 1;
                self.sheet.paths.nodes[placement.node as usize].stand_ins.push(text);
                placement.has_stand_in = true;
            }
        }
        Ok(Some(plan))
    }

    fn place(&mut self, shape: &Shape, plan: &Plan, rows: u32) -> Result<(), TableError> {
        let Sheet { paths, text, .. } = &mut self.sheet;
        for placement in &plan.placements {
            let first_slot = paths.nodes[placement.scope as usize].slots + placement.slot;
            let node = &mut paths.nodes[placement.node as usize];
            let run = match self.is_unordered {
                true => Run::dense(0, 0, node.taken, rows),
                false => Run { slot_step: placement.slots, ..Run::dense(0, 0, first_slot, rows) },
            };
            node.taken += rows;
            let holes = &shape.holes[placement.holes.clone()];
            if placement.is_hole() {
                let hole = holes[0];
                let first_cell = self.composer.positions[hole.field as usize] + hole.earlier;
                let run = Run { source: hole.field, first_cell, cell_step: hole.visits, ..run };
                self.runs += run.append_to(&mut node.scalars);
                continue;
            }
            if placement.has_stand_in {
                let run = Run { source: Run::TEXT, first_cell: run.first_slot, ..run };
                self.runs += run.append_to(&mut node.scalars);
                continue;
            }
            self.runs += node.add_containers(placement.content, run);
            if placement.content == Content::Scalar || node.is_verbatim {
                for (row, slot) in (0..).zip(run.slots()) {
                    let (start, span) = (text.len(), placement.span.clone());
                    self.composer.write(&self.group.store, (shape, span, holes), row, text)?;
                    self.runs += node.add_text(slot as u32, start..text.len());
                }
            }
        }
        for &(scope, slots) in &plan.slots {
            paths.nodes[scope as usize].slots += slots * rows;
        }
        Ok(())
    }

    fn write_out(&mut self, shape: &Shape, rows: u32) -> Result<(), CodecError> {
        self.group.load(shape.holes.iter().map(|hole| hole.field))?;
        let text = &mut self.sheet.text;
        self.unparsed.get_or_insert(text.len());
        (0..rows).try_for_each(|_| self.composer.write_row(&self.group.store, shape, text))
    }

    /// Only the whole text can tell a bad row's line, or where an open quote ends.
    #[inline(always)]
    fn parse_text(&mut self) -> Result<(), TableError> {
        let Some(start) = self.unparsed.take() else { return Ok(()) };
        match self.sheet.parse(start, self.dialect, self.skips_bad_rows) {
            Ok(false) => Ok(()),
            _ => Err(TableError::NeedsText),
        }
    }
}

/// Most are a byte or none, which would not repay a call of `memcpy`.
#[inline(always)]
fn append_literal(text: &mut Vec<u8>, literal: &[u8]) {
    match *literal {
        [] => {}
        [byte] => text.push(byte),
        _ => text.extend_from_slice(literal),
    }
}

/// Follows the rows, and writes out pieces of them.
struct Composer {
    /// The visits to each field so far.
    positions: Vec<u32>,
    /// The longest text that an honest row group can come to.
    limit: usize,
}

impl Composer {
    /// A byte of the row group is written out at most `copies` times.
    fn new(store: &impl Store, copies: usize) -> Self {
        let positions = vec![0; store.layout().fields.len()];
        Self { positions, limit: copies * store.text_len() }
    }

    /// Appends a span of a shape's template, with the values of the `row`th row from here on.
    fn write(
        &self,
        store: &impl Store,
        (shape, span, holes): (&Shape, Range<usize>, &[Hole]),
        row: u32,
        text: &mut Vec<u8>,
    ) -> Result<(), CodecError> {
        let mut start = span.start;
        for hole in holes {
            let (field, at) = (hole.field as usize, hole.at as usize);
            let position = self.positions[field] + row * hole.visits + hole.earlier;
            let value = store.cells(field)[0].get(position as usize);
            append_literal(text, &shape.template[start..at]);
            match store.layout().fields[field].form.notation() {
                Some(notation) if string_of(value).is_none() => notation.append(value, text),
                _ => text.extend(spelled(store, field, value, &mut Vec::new())?),
            }
            require(text.len() <= self.limit)?;
            start = at + 1;
        }
        append_literal(text, &shape.template[start..span.end]);
        Ok(())
    }

    fn write_row(
        &mut self,
        store: &impl Store,
        shape: &Shape,
        text: &mut Vec<u8>,
    ) -> Result<(), CodecError> {
        self.write(store, (shape, 0..shape.template.len(), &shape.holes), 0, text)?;
        self.pass(shape, 1);
        Ok(())
    }

    fn pass(&mut self, shape: &Shape, rows: u32) {
        shape.holes.iter().for_each(|hole| self.positions[hole.field as usize] += rows);
    }
}

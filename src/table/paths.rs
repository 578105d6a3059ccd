//! The columns of some rows, and where the cells of each lie.
//!
//! Columns form a tree of *paths*, as they do in Arrow. The members of an object share its *slots*,
//! and the items of a list have slots of their own: they start a *scope*. The root's slots are the
//! rows. A slot to which no run gives a cell is null.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

pub const ROOT: u32 = 0;
/// Objects whose keys are data, such as identifiers, make no table.
const MAX_PATHS: usize = 1 << 16;
pub const TOO_MANY_PATHS: &str = "the rows have over 65,536 different keys";
pub const MAX_DEPTH: usize = 64;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Content {
    Scalar,
    Object,
    /// Of so many items.
    List(u32),
}

/// Cells that go to evenly spaced slots.
#[derive(Clone, Copy, Debug)]
pub struct Run {
    /// A field of the row group, or `TEXT`. For a run of lists, their length.
    pub source: u32,
    pub len: u32,
    pub first_cell: u32,
    pub cell_step: u32,
    pub first_slot: u32,
    pub slot_step: u32,
}

impl Run {
    /// The cells are the column's `spans`.
    pub const TEXT: u32 = u32::MAX;

    /// From here on, a cell for each slot.
    pub fn dense(source: u32, first_cell: u32, first_slot: u32, len: u32) -> Self {
        Self { source, len, first_cell, cell_step: 1, first_slot, slot_step: 1 }
    }

    pub fn is_dense(&self) -> bool {
        self.len == 1 || (self.cell_step, self.slot_step) == (1, 1)
    }

    pub fn cells(self) -> impl Iterator<Item = usize> {
        (0..self.len).map(move |index| (self.first_cell + index * self.cell_step) as usize)
    }

    pub fn slots(self) -> impl Iterator<Item = usize> {
        (0..self.len).map(move |index| (self.first_slot + index * self.slot_step) as usize)
    }

    /// Gives the number of runs that this adds: none if it continues the last.
    #[inline(always)]
    pub fn append_to(self, runs: &mut Vec<Self>) -> usize {
        if let Some(last) = runs.last_mut()
            && (last.source, last.first_cell + last.len, last.first_slot + last.len)
                == (self.source, self.first_cell, self.first_slot)
            && last.is_dense()
            && self.is_dense()
        {
            (last.len, last.cell_step, last.slot_step) = (last.len + self.len, 1, 1);
            return 0;
        }
        runs.push(self);
        1
    }
}

/// The columns to gather, by their names or dotted paths. A path passes through lists.
#[derive(Clone, Debug, Default)]
pub struct Selection {
    /// `None` for all.
    wanted: Option<FxHashSet<Vec<u8>>>,
    /// Where the text of objects and lists is needed too.
    verbatim: FxHashSet<Vec<u8>>,
    /// All of those, and their starts up to each dot.
    prefixes: FxHashSet<Vec<u8>>,
    /// Cells may take any slots, so that their runs are few and long.
    pub is_unordered: bool,
}

impl Selection {
    pub fn new(wanted: Option<Vec<Vec<u8>>>, verbatim: Vec<Vec<u8>>) -> Self {
        let mut prefixes = FxHashSet::default();
        for path in wanted.iter().flatten().chain(&verbatim) {
            let ends = memchr::memchr_iter(b'.', path).chain([path.len()]);
            prefixes.extend(ends.map(|end| path[..end].to_vec()));
        }
        let wanted = wanted.map(FxHashSet::from_iter);
        Self { wanted, verbatim: FxHashSet::from_iter(verbatim), prefixes, is_unordered: false }
    }

    /// All columns, for a survey, which asks nothing about rows.
    pub fn for_survey() -> Self {
        Self { is_unordered: true, ..Self::default() }
    }

    /// How often a sheet may hold the same text: once more for each verbatim path around it.
    pub fn copies(&self) -> usize {
        if self.verbatim.is_empty() { 1 } else { MAX_DEPTH }
    }

    pub fn with_all_wanted(&self) -> Self {
        Self { wanted: None, ..self.clone() }
    }
}

/// One path, and the cells that were found there.
#[derive(Default)]
pub struct Node {
    pub parent: u32,
    /// `None` for the items of a list.
    pub name: Option<Vec<u8>>,
    pub scope: u32,
    /// How many there are, if it starts a scope.
    pub slots: u32,
    /// The slots that it has taken, if they are in no order.
    pub taken: u32,
    pub is_wanted: bool,
    pub is_verbatim: bool,
    pub scalars: Vec<Run>,
    pub objects: Vec<Run>,
    pub lists: Vec<Run>,
    /// In the sheet's text.
    pub spans: Vec<[u32; 2]>,
    /// In a survey, texts that parse as some cells do which have no span.
    pub stand_ins: Vec<Vec<u8>>,
    members: FxHashMap<Vec<u8>, u32>,
    item: Option<u32>,
    wants_all_below: bool,
    /// Its dotted path, if a selected one starts so.
    prefix: Option<Vec<u8>>,
    /// The members that last came first in it and next after it, which are likely to do so again.
    likely: [u32; 2],
    /// The last object that had it.
    serial: u64,
}

impl Node {
    /// Notes the object or list in each slot of the run.
    #[inline(always)]
    pub fn add_containers(&mut self, content: Content, run: Run) -> usize {
        let run = Run { first_cell: run.first_slot, cell_step: run.slot_step, ..run };
        match content {
            Content::Scalar => 0,
            Content::Object => Run { source: 0, ..run }.append_to(&mut self.objects),
            Content::List(len) => Run { source: len, ..run }.append_to(&mut self.lists),
        }
    }

    /// The fields that hold its scalars, and how many each does.
    pub fn fields(&self) -> FxHashMap<u32, usize> {
        let mut counts = FxHashMap::default();
        for run in self.scalars.iter().filter(|run| run.source != Run::TEXT) {
            *counts.entry(run.source).or_default() += run.len as usize;
        }
        counts
    }

    #[inline(always)]
    pub fn add_text(&mut self, slot: u32, span: Range<usize>) -> usize {
        self.spans.push([span.start as u32, span.end as u32]);
        Run::dense(Run::TEXT, self.spans.len() as u32 - 1, slot, 1).append_to(&mut self.scalars)
    }
}

pub struct Paths {
    /// Each comes after its parent.
    pub nodes: Vec<Node>,
    selection: Selection,
    objects: u64,
}

impl Paths {
    pub fn new(selection: Selection) -> Self {
        let wants_all_below = selection.wanted.is_none();
        let root = Node { is_wanted: true, wants_all_below, ..Node::default() };
        Self { nodes: vec![root], selection, objects: 0 }
    }

    pub fn find(&self, parent: u32, name: Option<&[u8]>) -> Option<u32> {
        let parent = &self.nodes[parent as usize];
        name.map_or(parent.item, |name| parent.members.get(name).copied())
    }

    /// The member of `object` that has this name, and that now follows `previous`.
    #[inline(always)]
    pub fn member(
        &mut self,
        object: u32,
        previous: Option<u32>,
        name: &[u8],
    ) -> Result<u32, &'static str> {
        let (before, which) = previous.map_or((object as usize, 0), |node| (node as usize, 1));
        let likely = self.nodes[before].likely[which];
        // It may have been forgotten since, and its number given to another.
        let is_it = |node: &Node| node.parent == object && node.name.as_deref() == Some(name);
        if self.nodes.get(likely as usize).is_some_and(is_it) {
            return Ok(likely);
        }
        let node = self.find_or_add(object, Some(name))?;
        self.nodes[before].likely[which] = node;
        Ok(node)
    }

    pub fn item(&mut self, list: u32) -> Result<u32, &'static str> {
        self.find_or_add(list, None)
    }

    pub fn open_object(&mut self) -> u64 {
        self.objects += 1;
        self.objects
    }

    /// Whether the object with this serial number has the member for the first time.
    pub fn is_new_in(&mut self, member: u32, serial: u64) -> bool {
        std::mem::replace(&mut self.nodes[member as usize].serial, serial) != serial
    }

    /// Forgets all but the first `count`.
    pub fn truncate(&mut self, count: usize) {
        for node in self.nodes.split_off(count) {
            match (self.nodes.get_mut(node.parent as usize), node.name) {
                (Some(parent), Some(name)) => _ = parent.members.remove(&name),
                (Some(parent), None) => parent.item = None,
                (None, _) => {}
            }
        }
    }

    fn find_or_add(&mut self, parent: u32, name: Option<&[u8]>) -> Result<u32, &'static str> {
        match self.find(parent, name) {
            Some(node) => Ok(node),
            None if self.nodes.len() > MAX_PATHS => Err(TOO_MANY_PATHS),
            None => Ok(self.add(parent, name)),
        }
    }

    pub fn add(&mut self, parent: u32, name: Option<&[u8]>) -> u32 {
        let (number, selection) = (self.nodes.len() as u32, &self.selection);
        let above = &mut self.nodes[parent as usize];
        let prefix = match name {
            None => above.prefix.clone(),
            Some(_) if selection.prefixes.is_empty() => None,
            Some(name) if parent == ROOT => Some(name.to_vec()),
            Some(name) => above.prefix.as_ref().map(|prefix| [prefix, &b"."[..], name].concat()),
        };
        let prefix = prefix.filter(|prefix| selection.prefixes.contains(prefix));
        let is_in = |paths: &FxHashSet<_>| prefix.as_ref().is_some_and(|path| paths.contains(path));
        let wants_all_below = above.wants_all_below || selection.wanted.as_ref().is_some_and(is_in);
        match name {
            Some(name) => drop(above.members.insert(name.to_vec(), number)),
            None => above.item = Some(number),
        }
        let node = Node {
            parent,
            name: name.map(Vec::from),
            scope: if name.is_some() { above.scope } else { number },
            is_wanted: wants_all_below || prefix.is_some(),
            is_verbatim: is_in(&selection.verbatim),
            wants_all_below,
            prefix,
            ..Node::default()
        };
        self.nodes.push(node);
        number
    }
}

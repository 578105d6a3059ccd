//! Reads a payload as a search and a query do, without decoding all of it.

use std::sync::LazyLock;

use bumpalo::Bump;
use ctxtree::model::{Model, quick};
use ctxtree::search::{Pattern, Selection, Syntax, may_match};
use ctxtree::table::arrays::Wanted;
use ctxtree::table::{self, Dialect, Request, Rows, Store, Summary, TableError};

use crate::{NEVER, unless_refused};

static PATTERN: LazyLock<Pattern> =
    LazyLock::new(|| Pattern::new(&["a1|9,x|7 b"], Syntax::default()).unwrap());

/// `text` is what the payload decodes to, unless it is refused. No block that matches is skipped.
pub fn search(model: Model, payload: &[u8], len: usize, text: Option<&[u8]>) {
    let verdict = unless_refused(may_match(&PATTERN, (model, payload, len), &NEVER));
    if let Some(text) = text.filter(|_| verdict != Some(true)) {
        assert_eq!(Selection::of(text, &PATTERN, false, &NEVER).unwrap().count(), 0);
    }
}

pub fn rows(payload: &[u8], len: usize) -> Result<Rows<Box<quick::RowGroup<'_>>>, TableError> {
    Rows::of_row_groups(quick::row_groups(payload, len, &NEVER).collect::<Result<_, _>>()?)
}

/// Gathers the rows, and writes every column in the kind that it turns out to have.
pub fn query(mut rows: Rows<impl Store>, dialect: &Dialect) -> Result<Summary, TableError> {
    let (selection, preamble) = (&table::Selection::default(), dialect.preamble);
    rows.gather(Request { dialect, selection, preamble, skips_bad_rows: true }, false)?;
    let summary = rows.summary()?.clone();
    let wanted: Vec<_> = (summary.columns.iter())
        .map(|column| Wanted {
            parent: column.parent.map(|parent| parent as usize),
            name: column.name.clone(),
            kind: column.stats.kinds.first(),
        })
        .collect();
    for batch in 0..rows.batches().count() {
        let memory = Bump::new();
        let buffer = |&size: &usize| {
            let words = memory.alloc_slice_fill_copy(size.div_ceil(8), u64::MAX);
            &mut bytemuck::cast_slice_mut(words)[..size]
        };
        rows.write(batch, &wanted, &mut |sizes| Ok(sizes.iter().map(buffer).collect()))?;
    }
    Ok(summary)
}

//! Tells why a block has no fields to explain.

use super::super::classify::{Classified, Kind};
use super::row_group::most_fields;
use crate::base::cancel::Cancel;
use crate::base::error::CodecError;
use crate::transform::fields::{RecordKind, split};

/// What is found before any coding. A table, JSON lines or reads pass even where a level would
/// rather code them as text.
pub fn obstacle(block: &[u8], cancel: &Cancel) -> Result<Option<String>, CodecError> {
    let classified = Classified::of(block);
    if block.is_empty() {
        return Ok(Some("it is empty".into()));
    }
    let kind = classified.kind_at_any_length(cancel)?;
    if kind == Kind::Binary {
        return Ok(Some("it is binary, or text in UTF-16".into()));
    }
    if kind == Kind::Nucleotides {
        return Ok(Some("it is DNA or RNA".into()));
    }
    let Some(split) = split(block, classified.records(cancel)?, cancel)? else {
        return Ok(Some("its first rows hold more values than the model has room for".into()));
    };
    let fields = &split.fields.layout.fields;
    let is_log = split.kind == RecordKind::Log;
    Ok(if fields[0].visits == 1 {
        Some("it is a single line".into())
    } else if is_log && !kind.has_fields() && !classified.is_periodic() {
        Some("its lines are mostly free text, and no table, JSON or reads".into())
    } else if fields.len() > most_fields(split.len) {
        Some(format!("its {} rows are too few for {} fields", fields[0].visits, fields.len() - 1))
    } else {
        None
    })
}

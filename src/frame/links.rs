//! What ties a block to data outside it, and the search for copies from there.

use crate::base::cancel::Cancel;
use crate::base::error::CodecError;
use crate::base::table::Table;
use crate::engine::copies;
use crate::model::Level;
use crate::model::classify::Classified;
use crate::transform::copies::{
    Anchors, Grain, History, MIN_FAR_SHARE, Piece, Sources, find, kept_bytes,
};

/// What a block's header says of that. By default the block stands alone.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Links {
    /// The most that any block of the frame reaches back, and so what a reader must keep.
    pub window: u64,
    /// How far before its offset this block's sources lie. At most the window and the offset.
    pub reach: u64,
    pub reference: Option<ReferenceId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ReferenceId {
    pub size: u64,
    pub crc: u32,
}

/// A block with its copies taken out.
pub struct Copied<Bytes> {
    pub code: Bytes,
    pub kept: Bytes,
}

/// Sees the blocks of one frame in order, and keeps those in its window.
pub struct Matcher {
    reference: Option<Piece>,
    window: u64,
    /// Whether to spend time on coding a little new text by the text around it.
    learns_text: bool,
    history: History,
    offset: u64,
    /// Made for the first block.
    anchors: Option<Anchors>,
}

/// What a [`Matcher`] found for one block.
pub struct Matched {
    pub reach: u64,
    pub code: Vec<u8>,
    pub kept: Table<u8>,
}

impl Matcher {
    pub fn new(window: u64, reference: Option<Piece>, level: Level) -> Self {
        let learns_text = level.tier().learns_around_patches;
        Self {
            reference,
            window,
            learns_text,
            history: History::default(),
            offset: 0,
            anchors: None,
        }
    }

    /// `None` if too little of the next block lies in earlier data. [`Self::keep`] must follow.
    pub fn search(&mut self, block: &[u8], cancel: &Cancel) -> Result<Option<Matched>, CodecError> {
        let reference = self.reference.as_ref().map_or(&[][..], |bytes| (**bytes).as_ref());
        let grain = Grain::of(block, Classified::of(block).is_text());
        let anchors = match &mut self.anchors {
            Some(anchors) => anchors,
            None => {
                let mut anchors =
                    Anchors::within(self.window + reference.len() as u64, self.window == 0)?;
                anchors.enter_reference(reference, cancel)?;
                anchors.is_fixed = self.window == 0;
                self.anchors.insert(anchors)
            }
        };
        let (history, offset) = (Some(&self.history), self.offset);
        let sources = Sources { reference, history, offset, reach: self.window.min(offset) };
        let found = find(block, grain, sources, anchors, cancel)?;
        let from_before = || found.iter().filter(|copy| copy.distance > copy.start as u64);
        // A binary block with few copies is coded both ways, which takes twice the time.
        let share = if grain == Grain::Words { MIN_FAR_SHARE / 8 } else { MIN_FAR_SHARE };
        if share * found.iter().map(|copy| copy.far_worth(sources)).sum::<usize>()
            < block.len().max(1)
        {
            return Ok(None);
        }
        // A copy may run from the reference's end into the frame's start.
        let reaches = from_before().filter(|copy| copy.distance < offset + copy.end as u64);
        let reach = reaches.map(|copy| offset.min(copy.distance - copy.start as u64)).max();
        let sources = Sources { reach: reach.unwrap_or(0), ..sources };
        let kept = kept_bytes(block, &found)?;
        let holds_text =
            self.learns_text && grain == Grain::Lines && kept.len() <= copies::MAX_TEXT_LEN;
        let code = copies::write(block, &found, holds_text, sources, cancel)?;
        let kept = if holds_text { Table::zeroed(0)? } else { kept };
        Ok(Some(Matched { reach: sources.reach, code, kept }))
    }

    /// Moves past the block that was searched.
    pub fn keep(&mut self, block: Piece) {
        let size = (*block).as_ref().len() as u64;
        self.history.push(self.offset, block, self.window);
        self.offset += size;
    }
}

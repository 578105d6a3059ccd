//! Finds the repeats of a block: an anchor starts one, and it is then followed through its changes.
//!
//! The lines of a log are all alike, and its model codes them better than copies would. So a repeat
//! must prove itself: by a *solid* copy, such as one of a whole line, or else by going on for long
//! while anchors keep pointing to the same source.

use super::anchors::{Anchors, BATCH_LEN, Hit, KEY_LEN};
use super::copy::{Copy, FIRM_LEN};
use super::follow::next_match;
use super::select::{Grain, least_len, select};
use super::sources::Sources;
use crate::base::cancel::Cancel;
use crate::base::error::CodecError;

/// Copies from earlier data are worth having if they make one byte in so many.
pub const MIN_FAR_SHARE: usize = 64;
/// A find may take the place of so many copies.
const REPLACEABLE: usize = 8;
/// A repeat is given up so far after the last sign that its source is the right one.
const PATIENCE: usize = 2 << 10;
/// One without a solid copy must go on for this long, and is then followed as far without a sign.
const PROVEN_LEN: usize = 4 * PATIENCE;
/// And it must come from this far, or from the reference: a model predicts a row from nearer ones.
const FAR: u64 = 128 << 10;
/// A search within a block runs only where a sample has shown repeats, and so takes nearer ones.
pub const FAR_IN_BLOCK: u64 = 2 << 10;
/// After each that did not, the next is tried twice as late, up to this.
const LONGEST_PAUSE: usize = 128 << 10;
/// A change costs about as much as so many bytes of a model's, and each new byte as so many.
const CHANGE_COST: isize = 12;
const NEW_BYTE_COST: isize = 2;
/// The bytes that a repeat may have gained, and so may lose before it is given up.
const MAX_CREDIT: isize = 512;

/// The copies for a block, in order. Its anchors are entered, for the blocks after it.
pub fn find(
    block: &[u8],
    grain: Grain,
    sources: Sources,
    anchors: &mut Anchors,
    cancel: &Cancel,
) -> Result<Vec<Copy>, CodecError> {
    anchors.reserve(block.len())?;
    let (copies, mut hits) = (Vec::new(), Vec::new());
    let mut finder = Finder {
        block,
        grain,
        sources,
        copies,
        far: if sources.is_far() { FAR } else { FAR_IN_BLOCK },
        repeat: None,
        pause: 0,
        paused_to: 0,
        from_before: 0,
    };
    for start in (0..block.len()).step_by(BATCH_LEN) {
        cancel.check()?;
        anchors.enter(block, start, sources.base(), &mut hits);
        hits.iter().for_each(|&hit| finder.take(hit));
    }
    finder.follow_past(block.len());
    Ok(select(block, grain, sources, finder.copies))
}

/// The copies that are being followed, which are the last ones.
#[derive(Clone, Copy)]
struct Repeat {
    first: usize,
    is_proven: bool,
    /// Where its source was last confirmed, and the distance there.
    confirmed_at: usize,
    distance: u64,
    credit: isize,
}

struct Finder<'a> {
    block: &'a [u8],
    grain: Grain,
    sources: Sources<'a>,
    copies: Vec<Copy>,
    far: u64,
    repeat: Option<Repeat>,
    pause: usize,
    /// Until here, only a solid copy starts a repeat.
    paused_to: usize,
    /// About the bytes that were copied from before the block.
    from_before: usize,
}

impl Finder<'_> {
    fn take(&mut self, Hit { at, distance }: Hit) {
        self.follow_past(at);
        let last = self.copies.last().copied().unwrap_or(Copy::new(0, 0, 0));
        if at < last.end && distance == last.distance {
            if let Some(repeat) = self.repeat.as_mut().filter(|repeat| repeat.confirmed_at <= at) {
                (repeat.confirmed_at, repeat.distance) = (at + 1, distance);
            }
            return;
        }
        // A block that owes little to earlier data will be searched by itself, if at all.
        let is_alone = self.sources.is_far() && MIN_FAR_SHARE * self.from_before < at;
        if at + FIRM_LEN < last.end || (is_alone && distance <= at as u64) {
            return;
        }
        let end = at + self.sources.match_after(self.block, at, distance);
        if end == last.end && self.moves_to_newer(last, distance) {
            return;
        }
        // It must reach further, unless it fills the gap that the last copy leapt.
        let floor = self.floor();
        if end >= KEY_LEN + at.max(if at + KEY_LEN / 2 < last.start { floor } else { last.end }) {
            let start = at.max(floor)
                - self.sources.match_before(self.block, floor, at.max(floor), distance);
            self.consider(Copy::new(start, end, distance), last);
        }
    }

    /// Anchors point to the newest version of a text, so they cannot confirm a repeat that has
    /// strayed to an older one.
    fn moves_to_newer(&mut self, last: Copy, distance: u64) -> bool {
        let Some(repeat) = &mut self.repeat else { return false };
        let is_better = (self.far..last.distance).contains(&distance)
            && repeat.confirmed_at + PATIENCE / 4 < last.start
            && self.sources.match_after(self.block, last.start, distance) == last.size();
        if is_better {
            (repeat.confirmed_at, repeat.distance) = (last.end, distance);
            self.copies.pop();
            self.copies.push(Copy { distance, ..last });
        }
        is_better
    }

    /// A find may take the place of the last few copies, unless they are firm.
    fn floor(&self) -> usize {
        let mut latest = self.copies.iter().rev().enumerate();
        let firm = latest.find(|(age, copy)| *age == REPLACEABLE || copy.size() >= FIRM_LEN);
        firm.map_or(0, |(_, copy)| copy.end)
    }

    fn consider(&mut self, mut copy: Copy, last: Copy) {
        let is_solid = self
            .grain
            .is_solid(&self.block[copy.start..copy.end], least_len(self.grain, self.sources));
        let is_far =
            copy.distance >= self.far || copy.distance > self.sources.offset + copy.start as u64;
        // After an insertion, a deletion or a wrong turn, a source goes on near where it was.
        let is_near =
            |distance: u64| is_far && copy.distance.abs_diff(distance) < PROVEN_LEN as u64;
        let (confirmed_at, distance) = (copy.end, copy.distance);
        let mut repeat =
            Repeat { first: 0, is_proven: is_solid, confirmed_at, distance, credit: 0 };
        match self.repeat {
            _ if is_solid => self.close(),
            _ if copy.end < last.end + KEY_LEN => return,
            Some(open) if is_near(open.distance) => {
                self.drop_unconfirmed(open);
                copy.start = copy.start.max(self.copies[self.copies.len() - 1].end);
                self.repeat = Some(Repeat { confirmed_at, distance, ..open });
                return self.push(copy);
            }
            None if is_far && copy.start >= self.paused_to => {
                copy.start = copy.start.max(last.end);
                repeat.is_proven =
                    self.pause == 0 && copy.start < last.end + PROVEN_LEN && is_near(last.distance);
            }
            _ => return,
        }
        while self
            .copies
            .pop_if(|it| it.start + KEY_LEN / 2 > copy.start && it.end > copy.start)
            .is_some()
        {}
        self.copies.last_mut().into_iter().for_each(|it| it.end = it.end.min(copy.start));
        let (first, credit) = (self.copies.len(), MAX_CREDIT.min(copy.size() as isize));
        self.repeat = Some(Repeat { first, credit, ..repeat });
        self.push(copy);
    }

    fn follow_past(&mut self, at: usize) {
        while let (Some(repeat), Some(&last)) = (self.repeat, self.copies.last())
            && last.end <= at
        {
            let is_long = repeat.confirmed_at >= self.copies[repeat.first].start + PROVEN_LEN;
            let patience = if is_long { PROVEN_LEN } else { PATIENCE };
            let goes_on = repeat.credit > 0 && last.end < repeat.confirmed_at + patience;
            match goes_on.then(|| self.after(last)).flatten() {
                Some(copy) => self.extend(repeat, copy, copy.start - last.end),
                None => self.close(),
            }
        }
    }

    /// The copy that goes on from `last`.
    fn after(&self, last: Copy) -> Option<Copy> {
        let address = self.sources.base() + last.end as u64 - last.distance;
        let change =
            next_match(self.sources.starting(self.block, address), &self.block[last.end..])?;
        let distance = (last.distance + change.new as u64).checked_sub(change.old as u64 + 1)? + 1;
        let start = last.end + change.new;
        Some(Copy::new(
            start,
            start + self.sources.match_after(self.block, start, distance),
            distance,
        ))
    }

    fn extend(&mut self, mut repeat: Repeat, copy: Copy, gap: usize) {
        let gain = copy.size() as isize - CHANGE_COST - NEW_BYTE_COST * gap as isize;
        repeat.credit = MAX_CREDIT.min(repeat.credit + gain);
        if self
            .grain
            .is_solid(&self.block[copy.start..copy.end], least_len(self.grain, self.sources))
        {
            (repeat.is_proven, repeat.confirmed_at, repeat.distance) =
                (true, copy.end, copy.distance);
        }
        self.repeat = Some(repeat);
        self.push(copy);
    }

    /// Ends the repeat where it was last confirmed, and takes it back unless it has proved itself.
    fn close(&mut self) {
        let Some(repeat) = self.repeat.take() else { return };
        let own = &self.copies[repeat.first..];
        if repeat.confirmed_at - own[0].start >= PROVEN_LEN {
            self.pause = 0;
        } else if !repeat.is_proven {
            self.pause = (2 * self.pause).clamp(FIRM_LEN, LONGEST_PAUSE);
            self.paused_to = own[own.len() - 1].end + self.pause;
            return self.copies.truncate(repeat.first);
        }
        self.drop_unconfirmed(repeat);
    }

    fn drop_unconfirmed(&mut self, repeat: Repeat) {
        while self.copies.pop_if(|copy| copy.start >= repeat.confirmed_at).is_some() {}
    }

    fn push(&mut self, copy: Copy) {
        self.from_before += copy.far_worth(self.sources);
        self.copies.push(copy);
    }
}

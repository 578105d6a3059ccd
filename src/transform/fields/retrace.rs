//! Cuts a line by the links that earlier lines took, as a branch predictor would.
//!
//! Most lines of a log, of JSON or of a table have been seen before but for their values. Then it is enough to
//! compare each literal and to find where its value ends: no word is read and no key is hashed.

use super::cutter::{Cutter, DraftLink};
use super::recent::{Extent, RECENT};
use super::scan::{find, is_alike};
use super::tokens::{Variables, after_quotes, closing_quote};

/// What follows a variable shows that it has ended: `12.` may go on, and `12. ` does not.
const LOOKAHEAD: usize = 2;
/// Longer variables are left to the splitter, so that a wrong guess costs little.
const MAX_VARIABLE: usize = 512;

impl Cutter<'_> {
    /// Cuts the row that ends just before `end`, if it needs only recent links. Else it cuts nothing.
    pub fn retrace(&mut self, end: usize) -> bool {
        let (mut field, mut cut, mut len) = (0, self.cut, self.len);
        while len < self.steps.len() {
            let latest = self.fields[field].recent.latest();
            let start = self.value_start(latest, cut, end);
            let (link, value_end) = match start.and_then(|start| self.usual_end(latest, start, end))
            {
                Some(value_end) => (latest, value_end),
                None => match self.search(field, cut, end) {
                    Some(found) => (found.0 as usize, found.1 as usize),
                    None => break,
                },
            };
            self.steps[len] = [link as u32, value_end as u32];
            self.links[link].uses += 1;
            (field, cut, len) = (self.links[link].target as usize, value_end, len + 1);
            if field == 0 {
                (self.len, self.cut) = (len, end);
                self.close_row();
                return true;
            }
        }
        for step in &self.steps[self.len..len] {
            self.links[step[0] as usize].uses -= 1;
        }
        false
    }

    /// Where the value of `link` starts, if its literal stands between `cut` and the row's `end`.
    #[inline(always)]
    fn value_start(&self, link: usize, cut: usize, end: usize) -> Option<usize> {
        let DraftLink { literal, ends, .. } = self.links.get(link)?;
        let start = cut + (literal.end - literal.start);
        (start <= end && ends.recurs(self.text, literal, cut)).then_some(start)
    }

    /// Where that value ends, unless it is a variable that looks unlike the last.
    #[inline(always)]
    fn usual_end(&self, link: usize, start: usize, end: usize) -> Option<usize> {
        let DraftLink { literal, value_len, extent, .. } = &self.links[link];
        let len = *value_len as usize;
        match extent {
            Extent::Variable { .. } => {
                let is_usual = is_alike(self.text, literal.end, start, len + LOOKAHEAD);
                (is_usual && start + len < end).then_some(start + len)
            }
            Extent::Json => json_end(&self.text[..end], start).filter(|&value_end| value_end < end),
            &Extent::Cell { delimiter, align } => {
                let cell_end = cell_end(self.text, start, delimiter);
                (cell_end < end && (cell_end > start || !align)).then_some(cell_end)
            }
            Extent::Empty => (start == end).then_some(end),
            Extent::Unknown => None,
        }
    }

    /// The recent link that fits, and the end of its value. Only the longest literal can be right.
    #[inline(never)]
    fn search(&mut self, field: usize, cut: usize, end: usize) -> Option<(u32, u32)> {
        let (mut fitting, mut count, mut longest) = ([0; RECENT], 0, 0);
        for link in self.fields[field].recent.links() {
            if let Some(start) = self.value_start(link as usize, cut, end)
                && start >= longest
                && self.links[link as usize].extent != Extent::Unknown
            {
                count = if start > longest { 0 } else { count };
                (fitting[count], count, longest) = (link as usize, count + 1, start);
            }
        }
        for &link in &fitting[..count] {
            let usual = self.usual_end(link, longest, end);
            if let Some(value_end) = usual.or_else(|| self.variable_end(link, longest, end)) {
                self.fields[field].recent.put_first(link);
                return Some((link as u32, value_end as u32));
            }
        }
        None
    }

    /// Reads a variable as its splitter would, and makes it the one that later ones are held against.
    #[inline(always)]
    fn variable_end(&mut self, link: usize, start: usize, end: usize) -> Option<usize> {
        let link = &mut self.links[link];
        let Extent::Variable { class, is_in_line } = link.extent else { return None };
        let (end, reach) = (end.min(start + MAX_VARIABLE), self.hints.reach(is_in_line));
        let (value, found) = Variables::new(self.text, start..end, reach).next()?;
        (value.start == start && value.end < end && found == class).then(|| {
            (link.literal, link.value_len) =
                (start - link.literal.len()..start, value.len() as u32);
            value.end
        })
    }
}

/// The end of the JSON value at `start`. A key passes for one, but no link then fits its colon.
#[inline(always)]
fn json_end(text: &[u8], start: usize) -> Option<usize> {
    match text.get(start)? {
        b'"' => Some(closing_quote(text, start)? + 1),
        b'{' | b'[' | b'}' | b']' | b',' | b':' | ..=b' ' => None,
        _ => Some(find(text, start + 1, [[b','; 2], [b'}'; 2], [b']'; 2], [0, b' ']])),
    }
}

#[inline(always)]
fn cell_end(text: &[u8], start: usize, delimiter: u8) -> usize {
    let is_quoted = text.get(start) == Some(&b'"');
    let bare = if is_quoted { after_quotes(text, start, delimiter) } else { start };
    find(text, bare, [[delimiter; 2], [b'\n'; 2], [b'\r'; 2]])
}

#[cfg(test)]
mod tests {
    use super::super::cutter::{Hints, Key};
    use super::*;

    /// The steps of a log, and which of its lines were retraced.
    fn cut(text: &str, may_retrace: bool) -> (Vec<[u32; 2]>, Vec<bool>) {
        let (padded, hints) = (format!("{text}{:64}", ""), Hints::default());
        let mut cutter = Cutter::new(padded.as_bytes(), padded.len(), &hints).unwrap();
        let mut retraced = Vec::new();
        while let Some(start) = cutter.next_row().filter(|&start| start < text.len()) {
            let (line, next) = cutter.line(start);
            retraced.push(may_retrace && cutter.retrace(next));
            if retraced.last() == Some(&false) {
                cutter.template(Key(2), line, true, &String::new);
                cutter.end_row(next);
            }
        }
        (cutter.steps().into(), retraced)
    }

    #[test]
    fn known_lines_are_retraced_and_cut_as_their_splitter_would() {
        let log = "10:00:01 took 12 ms\n10:00:02 took 34 ms\n10:00:02 opened \"a\"\n\
                   10:00:03 took 12.5 ms\n10:00:04 opened \"b c\"\n10:00:05 took 10.0.0.1 ms\n";
        let (steps, retraced) = cut(log, true);
        assert_eq!(retraced, [false, true, false, true, true, false]);
        assert_eq!(steps, cut(log, false).0);
    }
}

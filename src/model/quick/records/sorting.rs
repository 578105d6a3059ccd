//! The positional Burrows-Wheeler transform (Durbin 2014) of a column that is a matrix, row by row.
//!
//! Each row's symbols are put in the order of what their places held in the rows before. Places with
//! the same past then lie together, as the samples do that share a stretch of a chromosome.

use super::references::Symbols;
use crate::base::error::CodecError;

/// Sorting a row takes a step for each symbol of the alphabet too.
pub fn max_alphabet(width: usize) -> usize {
    4 * width
}

/// The first `len` symbols, sorted.
pub fn sorted(symbols: &Symbols, width: usize, len: usize) -> Result<Symbols, CodecError> {
    let (mut sorted, mut order) = (Symbols::scratch(len, symbols.alphabet)?, Order::new(width));
    for (room, row) in sorted.list.chunks_mut(width).zip(symbols.list.chunks(width)) {
        let places = order.of(room.len());
        room.iter_mut().zip(places).for_each(|(symbol, &place)| *symbol = row[place as usize]);
        order.sort(room, symbols.alphabet);
    }
    Ok(sorted)
}

pub fn restored(sorted: &Symbols, width: usize) -> Result<Symbols, CodecError> {
    let mut symbols = Symbols::scratch(sorted.list.len(), sorted.alphabet)?;
    let mut order = Order::new(width);
    for (room, row) in symbols.list.chunks_mut(width).zip(sorted.list.chunks(width)) {
        let places = order.of(room.len());
        row.iter().zip(places).for_each(|(&symbol, &place)| room[place as usize] = symbol);
        order.sort(row, sorted.alphabet);
    }
    Ok(symbols)
}

struct Order {
    places: Vec<u32>,
    spare: Vec<u32>,
    starts: Vec<u32>,
}

impl Order {
    fn new(width: usize) -> Self {
        Self { places: (0..width as u32).collect(), spare: vec![0; width], starts: Vec::new() }
    }

    /// Those of a row of `len` symbols. The last may be short.
    fn of(&mut self, len: usize) -> &[u32] {
        if len < self.places.len() {
            self.places.retain(|&place| (place as usize) < len);
        }
        &self.places
    }

    /// A stable sort by the symbols that the places have just had.
    fn sort(&mut self, row: &[u16], alphabet: usize) {
        let starts = &mut self.starts;
        starts.clear();
        starts.resize(alphabet + 1, 0);
        row.iter().for_each(|&symbol| starts[usize::from(symbol) + 1] += 1);
        (1..alphabet).for_each(|symbol| starts[symbol] += starts[symbol - 1]);
        for (&symbol, &place) in row.iter().zip(&self.places) {
            let start = &mut starts[usize::from(symbol)];
            self.spare[*start as usize] = place;
            *start += 1;
        }
        std::mem::swap(&mut self.places, &mut self.spare);
    }
}

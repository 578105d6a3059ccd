//! The array model. Its descriptions of bins and trees are left uncoded, so that they can be forged.
//!
//! An input is a form, a row's length, and then an input of `models::Target`. The first two tell the
//! encoder what the block holds.

#![no_main]

use ctxtree::engine::static_tree::plain::{PLAIN, Plain};
use ctxtree::model::{Model, Options};
use ctxtree::transform::numbers::column::{Element, Kind};
use ctxtree::transform::numbers::region::Region;
use ctxtree_fuzz::models::Target;
use ctxtree_fuzz::{NEVER, plant};

const TARGET: Target = Target { models: [Model::ARRAYS; 2], longest_block: 1 << 16 };
const FLOAT: u8 = 2 << 3;

libfuzzer_sys::fuzz_target!(init: plant(seeds()), |data: &[u8]| run(data));

fn run(data: &[u8]) {
    PLAIN.set(Plain::SideInfo);
    if let &[form, row, ref rest @ ..] = data {
        TARGET.run_with(rest, Options::new(&NEVER).holding(regions(form, row).as_slice()));
    }
}

/// None leaves the encoder to guess.
fn regions(form: u8, row: u8) -> Option<Region> {
    let kind = *[Kind::Unsigned, Kind::Signed, Kind::Float].get(usize::from(form >> 3 & 3))?;
    let element = Element { kind, width: 1 << (form % 4), is_big_endian: form & 4 != 0 };
    let fields = vec![(element, 1 + usize::from(form >> 5 & 1)); 1 + usize::from(form >> 6 & 1)];
    let shape = if form < 128 { vec![1 << 16, row.into()] } else { vec![1 << 16, 3, row.into()] };
    Some(Region { start: 0, fields, shape })
}

fn seeds() -> Vec<Vec<u8>> {
    PLAIN.set(Plain::SideInfo);
    let grid = || (0..480u32).map(|at| at % 40 * (at / 40) + at * at % 7);
    let holed = |cell| if cell % 9 == 0 { f32::NAN } else { cell as f32 * 0.37 };
    let blocks: [(u8, Vec<u8>); 7] = [
        (
            1,
            (0..700u16)
                .flat_map(|at| (at % 67 * (at % 67) % 53 * 1201 % 9973).to_le_bytes())
                .collect(),
        ),
        (0, grid().map(|cell| cell as u8).collect()),
        (1 + 4, grid().flat_map(|cell| (cell as u16 * 5).to_be_bytes()).collect()),
        (2 + FLOAT, grid().flat_map(|cell| holed(cell).to_le_bytes()).collect()),
        (2 + FLOAT + 96, grid().flat_map(|cell| (cell as f32).sqrt().to_le_bytes()).collect()),
        (3 + FLOAT, grid().flat_map(|cell| (f64::from(cell) / 100.0).to_le_bytes()).collect()),
        (3 + FLOAT, grid().flat_map(|cell| f64::from(cell % 23).sqrt().to_le_bytes()).collect()),
    ];
    let of_block = |(form, block)| {
        let regions = regions(form, 40);
        let seeds = TARGET.seeds(&[block], Options::new(&NEVER).holding(regions.as_slice()));
        seeds.into_iter().map(move |seed| [&[form, 40], &seed[..]].concat())
    };
    blocks.into_iter().flat_map(of_block).collect()
}

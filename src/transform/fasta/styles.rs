//! Cuts residues into runs of one style, beside their bases.
//!
//! A style is a byte: one of `TtUu` means bases, in that case and with that fourth letter, and
//! any other byte stands for itself.

use crate::base::error::{CodecError, require};

const ALPHABETS: [&[u8; 4]; 4] = [b"ACGT", b"acgt", b"ACGU", b"acgu"];

pub fn base_of(residue: u8) -> Option<usize> {
    static BASES: [u8; 256] = {
        let mut table = [4; 256];
        let mut letter = 0;
        while letter < 16 {
            table[ALPHABETS[letter / 4][letter % 4] as usize] = letter as u8 % 4;
            letter += 1;
        }
        table
    };
    Some(usize::from(BASES[usize::from(residue)])).filter(|&base| base < 4)
}

fn alphabet_of(style: u8) -> Option<&'static [u8; 4]> {
    ALPHABETS.into_iter().find(|alphabet| alphabet[3] == style)
}

/// Hands each run's style and length to `take`. [`base_of`] gives the bases.
pub fn forward(residues: impl Iterator<Item = u8>, mut take: impl FnMut(u8, usize)) {
    let mut fourth_letter = b'T';
    let (mut style, mut len) = (0, 0);
    residues.for_each(|residue| {
        let base = base_of(residue);
        if base == Some(3) {
            fourth_letter = residue.to_ascii_uppercase();
        }
        let next = if base.is_some() { fourth_letter | residue & 0x20 } else { residue };
        if next != style && len > 0 {
            take(style, len);
            len = 0;
        }
        (style, len) = (next, len + 1);
    });
    if len > 0 {
        take(style, len);
    }
}

/// Fills `residues`, which must use up the bases. The runs may be any.
pub fn inverse(
    mut runs: impl Iterator<Item = (u8, usize)>,
    mut bases: impl ExactSizeIterator<Item = usize>,
    mut residues: &mut [u8],
) -> Result<(), CodecError> {
    while !residues.is_empty() {
        let (style, len) = runs.next().ok_or(CodecError::Malformed)?;
        require(len > 0)?;
        let run = residues.split_off_mut(..len).ok_or(CodecError::Malformed)?;
        match alphabet_of(style) {
            None => run.fill(style),
            Some(alphabet) => {
                require(len <= bases.len())?;
                run.iter_mut().zip(&mut bases).for_each(|(byte, base)| *byte = alphabet[base]);
            }
        }
    }
    require(bases.len() == 0)
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::sample::select;

    use super::*;
    use crate::testing::seeded;

    fn runs_of(residues: &[u8]) -> Vec<(u8, usize)> {
        let mut runs = Vec::new();
        forward(residues.iter().copied(), |style, len| runs.push((style, len)));
        runs
    }

    #[test]
    fn a_run_ends_where_the_case_or_the_letter_changes() {
        assert_eq!(runs_of(b""), []);
        assert_eq!(
            runs_of(b"ACGTacNNNUAg"),
            [(b'T', 4), (b't', 2), (b'N', 3), (b'U', 2), (b'u', 1)]
        );
    }

    #[test]
    fn runs_that_do_not_fit_the_bases_or_the_residues_are_refused() {
        let fits = |(first, bases)| {
            inverse([first, (b'T', 2), (b'N', 1)].into_iter(), 0..bases, &mut [0; 3]).is_ok()
        };
        assert!(fits(((b'N', 1), 2)));
        assert_eq!(
            [((b'N', 0), 2), ((b'N', 4), 0), ((b'N', 1), 1), ((b'N', 1), 3)].map(fits),
            [false; 4]
        );
    }

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn any_residues_come_back(residues in vec(prop_oneof![select(b"ACGTUacgtuN"), any::<u8>()], 0..200)) {
            let bases: Vec<_> = residues.iter().copied().filter_map(base_of).collect();
            let mut restored = vec![0; residues.len()];
            inverse(runs_of(&residues).into_iter(), bases.into_iter(), &mut restored).unwrap();
            prop_assert_eq!(restored, residues);
        }
    }
}

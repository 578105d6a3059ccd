//! Every model that a frame can name.

use std::fmt;

/// It dereferences to its codec, which the registry finds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Model(u8);

/// Gives each row a constant, and lists it in `Model::ALL`.
macro_rules! models {
    ($($constant:ident = $id:literal, $name:literal;)*) => {
        impl Model {
            $(pub const $constant: Self = Self($id);)*

            pub const ALL: &[Self] = &[$(Self::$constant),*];

            /// What `ctz -l` shows.
            pub fn name(self) -> &'static str {
                match self.0 {
                    $($id => $name,)*
                    _ => unreachable!("a model is one of the constants"),
                }
            }
        }
    };
}

// An id is below 64, and never changes its meaning once it is released.
models! {
    STORED    = 0,  "stored";
    BYTES     = 1,  "bytes";
    BYTES_9   = 2,  "bytes-9";
    SORTED    = 3,  "sorted";
    WORDS     = 4,  "words";
    DNA       = 5,  "dna";
    DNA_9     = 6,  "dna-9";
    WORDS_9   = 7,  "words-9";
    OLD_RECORDS = 8, "records";
    QUICK     = 9,  "quick";
    TRAINED   = 10, "trained";
    PRIMED    = 11, "primed";
    OLD_RECORDS_9 = 12, "records-9";
    COLUMNS   = 13, "columns";
    ARRAYS    = 14, "arrays";
    RECORDS   = 15, "records";
    RECORDS_9 = 16, "records-9";
    CHARACTERS = 17, "characters";
}

impl Model {
    pub fn from_id(id: u8) -> Option<Self> {
        Self::ALL.iter().copied().find(|model| model.0 == id)
    }

    pub fn id(self) -> u8 {
        self.0
    }

    /// Whether it codes records by their fields, and so gains little from lines that repeat.
    pub fn cuts_fields(self) -> bool {
        [Self::COLUMNS, Self::RECORDS, Self::RECORDS_9].contains(&self)
    }

    /// Whether its payload starts with the id of a dictionary, which its decoder needs.
    pub fn needs_dictionary(self) -> bool {
        [Self::TRAINED, Self::PRIMED].contains(&self)
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(self.name())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_row_has_an_id_of_its_own_that_fits_a_header() {
        for model in Model::ALL {
            assert!(model.id() < 64);
            assert_eq!(Model::ALL.iter().filter(|other| *other == model).count(), 1);
        }
    }

    #[test]
    fn released_ids_keep_their_meaning() {
        let name = |id| Model::from_id(id).unwrap().name();
        let first = ["stored", "bytes", "bytes-9", "sorted", "words", "dna", "dna-9", "words-9"];
        assert_eq!([0, 1, 2, 3, 4, 5, 6, 7].map(name), first);
        let second = ["records", "quick", "trained", "primed", "records-9"];
        assert_eq!([8, 9, 10, 11, 12].map(name), second);
    }
}

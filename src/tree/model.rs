//! One face for every predictor, and the loops that run it over a sequence.

use super::arena::Undo;
use super::ctw::Ctw;
use super::error::Error;
use super::limits::Symbol;
use super::lz78::Lz78;
use super::memory;
use super::trie::Trie;
use super::wide::Wide;
use crate::base::cancel::Pulse;
use crate::coder::symbol::Encoder;

/// The most symbols that go through a tree together.
const BATCH: usize = 256;
/// Batches are shorter where their rows would hold more probabilities than this, or their paths
/// more nodes, so that they stay in the cache.
const BATCH_CELLS: usize = 1 << 11;

#[derive(Debug)]
#[expect(clippy::large_enum_variant, reason = "a model holds just one")]
pub(super) enum Predictor {
    Ctw(Ctw),
    Lz78(Lz78),
}

/// Each loop here learns as it goes. Run it inside [`Model::atomically`] or
/// [`Model::on_trial`]: outside them, a model that has failed is not to be used again.
#[derive(Debug)]
pub struct Model {
    pub(super) predictor: Predictor,
    /// The symbols learned. No count exceeds it, so none overflows.
    pub(super) seen: u32,
    /// A hash of the settings and of every symbol taken in, which tells models apart.
    pub(super) digest: u64,
}

fn absorb(digest: u64, word: u64) -> u64 {
    (digest.rotate_left(29) ^ word).wrapping_add(1).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}

impl From<Ctw> for Model {
    fn from(ctw: Ctw) -> Self {
        let settings = ctw.settings;
        let (alpha, stop_prior) = (settings.alpha.to_bits(), settings.stop_prior.to_bits());
        let words = [settings.size.into(), settings.depth as u64, alpha, stop_prior];
        let context = ctw.history.symbols().iter().map(|&symbol| symbol.into());
        let digest = words.into_iter().chain(context).fold(0, absorb);
        Self { predictor: Predictor::Ctw(ctw), seen: 0, digest }
    }
}

impl From<Lz78> for Model {
    fn from(lz78: Lz78) -> Self {
        Self { digest: absorb(78, lz78.size().into()), predictor: Predictor::Lz78(lz78), seen: 0 }
    }
}

impl Model {
    pub fn try_clone(&self) -> Result<Self, Error> {
        let predictor = match &self.predictor {
            Predictor::Ctw(ctw) => ctw.try_clone().map(Predictor::Ctw),
            Predictor::Lz78(lz78) => lz78.try_clone().map(Predictor::Lz78),
        };
        Ok(Self { predictor: predictor?, ..*self })
    }

    /// The number of symbols in the alphabet.
    pub fn size(&self) -> usize {
        match &self.predictor {
            Predictor::Ctw(ctw) => ctw.settings.size as usize,
            Predictor::Lz78(lz78) => lz78.size() as usize,
        }
    }

    pub fn seen(&self) -> u32 {
        self.seen
    }

    /// The tree, if it has a posterior to read: it weights its depths, and its contexts hold only
    /// the symbols that it predicts.
    pub fn weighted_tree(&self) -> Result<&Ctw, Error> {
        match &self.predictor {
            Predictor::Ctw(ctw @ Ctw { settings, .. })
                if settings.stop_prior > 0.0 && settings.context_size == settings.size =>
            {
                Ok(ctw)
            }
            _ => Err(Error::invalid("only a CTW model has a posterior over trees")),
        }
    }

    /// Runs `work`, and undoes it if it fails.
    pub fn atomically<T>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.transact(true, work)
    }

    /// Runs `work`, and undoes it.
    pub fn on_trial<T>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.transact(false, work)
    }

    fn transact<T>(
        &mut self,
        keep: bool,
        work: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let before = (self.seen, self.digest);
        self.undo().begin();
        let result = work(self);
        if keep && result.is_ok() {
            self.undo().commit();
        } else {
            self.undo().roll_back();
            (self.seen, self.digest) = before;
        }
        result
    }

    /// Returns the bits that `symbols` cost, and writes each one's cost to `costs`. Each symbol
    /// of `side` joins the context just before its partner is predicted.
    pub fn score(
        &mut self,
        symbols: &[Symbol],
        side: Option<&[Symbol]>,
        mut costs: Option<&mut [f64]>,
        pulse: &mut Pulse,
    ) -> Result<f64, Error> {
        // A product loses less to rounding than a sum of logarithms, and is quicker.
        let mut probability = Wide::ONE;
        let (batch, mut chances) = (self.batch_len(0), [0.0; BATCH]);
        for (start, symbols) in (0..).step_by(batch).zip(symbols.chunks(batch)) {
            let chances = &mut chances[..symbols.len()];
            let side = side.map(|side| &side[start..][..symbols.len()]);
            self.learn(symbols, side, &mut [], chances, pulse)?;
            probability = chances.iter().copied().fold(probability, Wide::times);
            if let Some(costs) = &mut costs {
                costs[start..].iter_mut().zip(chances).for_each(|(cost, p)| *cost = bits(p.log2()));
            }
        }
        Ok(bits(probability.log2()))
    }

    /// Writes the distribution before each symbol, and after the last, as the rows of `rows`.
    /// The model stays as it was.
    pub fn predict_along(
        &mut self,
        symbols: &[Symbol],
        rows: &mut [f64],
        pulse: &mut Pulse,
    ) -> Result<(), Error> {
        let (size, mut chances) = (self.size(), [0.0; BATCH]);
        let (batch, (rows, last)) = (self.batch_len(size), rows.split_at_mut(symbols.len() * size));
        self.on_trial(|model| {
            for (symbols, rows) in symbols.chunks(batch).zip(rows.chunks_mut(batch * size)) {
                model.learn(symbols, None, rows, &mut chances[..symbols.len()], pulse)?;
            }
            model.predict(last)
        })
    }

    /// Writes the next symbol's distribution, given its partner. The model stays as it was.
    pub fn predict_beside(&mut self, side: Symbol, row: &mut [f64]) -> Result<(), Error> {
        self.check_side(&[side])?;
        self.on_trial(|model| {
            if let Predictor::Ctw(ctw) = &mut model.predictor {
                ctw.observe(side)?;
            }
            model.predict(row)
        })
    }

    /// Codes `symbols`, and returns their ideal length in bits.
    pub fn encode_into(
        &mut self,
        symbols: &[Symbol],
        encoder: &mut Encoder,
        pulse: &mut Pulse,
    ) -> Result<f64, Error> {
        let (size, batch) = (self.size(), self.batch_len(self.size()));
        let (mut rows, mut chances) = (memory::filled(0.0, batch * size)?, [0.0; BATCH]);
        let mut probability = Wide::ONE;
        for symbols in symbols.chunks(batch) {
            let (rows, chances) =
                (&mut rows[..symbols.len() * size], &mut chances[..symbols.len()]);
            self.learn(symbols, None, rows, chances, pulse)?;
            probability = chances.iter().copied().fold(probability, Wide::times);
            for (&symbol, row) in symbols.iter().zip(rows.chunks_exact(size)) {
                encoder.encode(symbol as usize, row);
            }
        }
        Ok(bits(probability.log2()))
    }

    /// Learns `len` symbols, each of which `choose` picks given its distribution.
    pub fn generate(
        &mut self,
        len: usize,
        pulse: &mut Pulse,
        mut choose: impl FnMut(&[f64]) -> Result<usize, Error>,
    ) -> Result<Vec<Symbol>, Error> {
        let mut row = memory::filled(0.0, self.size())?;
        let mut symbols = Vec::new();
        for _ in 0..len {
            self.predict(&mut row)?;
            let symbol = choose(&row)? as Symbol;
            self.admit(&[symbol], None)?;
            let learned = match &mut self.predictor {
                Predictor::Ctw(ctw) => ctw.learn_predicted(symbol),
                Predictor::Lz78(lz78) => lz78.learn(symbol).map(drop),
            };
            learned.map_err(|_| self.too_large())?;
            memory::push(&mut symbols, symbol)?;
            pulse.spend(4 * self.work(1, row.len()))?;
        }
        Ok(symbols)
    }

    /// Draws one symbol for each of `uniforms`, which lie in [0, 1).
    pub fn sample(&mut self, uniforms: &[f64], pulse: &mut Pulse) -> Result<Vec<Symbol>, Error> {
        let mut unused = uniforms.iter().copied();
        self.generate(uniforms.len(), pulse, |row| {
            let mut left = unused.next().expect("there is a number for each symbol");
            let passes = |probability: &f64| {
                left -= probability;
                left < 0.0
            };
            Ok(row.iter().position(passes).unwrap_or(row.len() - 1))
        })
    }

    fn batch_len(&self, row_len: usize) -> usize {
        let depth = match &self.predictor {
            Predictor::Ctw(ctw) => ctw.settings.depth,
            Predictor::Lz78(_) => 0,
        };
        (BATCH_CELLS / row_len.max(1 + depth / 4)).clamp(1, BATCH)
    }

    /// Writes the probability that each symbol had to `chances`, and its whole distribution to
    /// `rows` unless that is empty.
    fn learn(
        &mut self,
        symbols: &[Symbol],
        side: Option<&[Symbol]>,
        rows: &mut [f64],
        chances: &mut [f64],
        pulse: &mut Pulse,
    ) -> Result<(), Error> {
        self.admit(symbols, side)?;
        let row_len = rows.len() / symbols.len();
        let learned = match &mut self.predictor {
            Predictor::Ctw(ctw) => ctw.learn(symbols, side, rows, chances),
            Predictor::Lz78(lz78) => symbols.iter().enumerate().try_for_each(|(step, &symbol)| {
                if row_len > 0 {
                    lz78.predict(&mut rows[step * row_len..][..row_len]);
                }
                lz78.learn(symbol).map(|chance| chances[step] = chance)
            }),
        };
        learned.map_err(|_| self.too_large())?;
        Ok(pulse.spend(self.work(symbols.len(), row_len))?)
    }

    /// Starts a step, which must be finished or undone.
    fn predict(&mut self, row: &mut [f64]) -> Result<(), Error> {
        match &mut self.predictor {
            Predictor::Ctw(ctw) => ctw.predict(row).map_err(|_| self.too_large())?,
            Predictor::Lz78(lz78) => lz78.predict(row),
        }
        Ok(())
    }

    /// What the last batch took, for the pulse.
    fn work(&self, steps: usize, row_len: usize) -> usize {
        let visits = match &self.predictor {
            Predictor::Ctw(ctw) => ctw.work(),
            Predictor::Lz78(_) => steps,
        };
        visits * (1 + row_len / 32)
    }

    /// Checks symbols that are about to be learned, and adds them to the count and the digest.
    #[inline]
    fn admit(&mut self, symbols: &[Symbol], side: Option<&[Symbol]>) -> Result<(), Error> {
        if let Some(symbol) = symbols.iter().find(|&&symbol| symbol as usize >= self.size()) {
            return Err(Error::Invalid(format!("column {symbol} is outside the alphabet")));
        }
        side.map_or(Ok(()), |side| self.check_side(side))?;
        self.seen = self.seen.checked_add(symbols.len() as u32).ok_or_else(|| {
            Error::Invalid(format!("a model learns at most {} symbols; split the data", u32::MAX))
        })?;
        for (step, &symbol) in symbols.iter().enumerate() {
            let partner = side.map_or(0, |side| u64::from(side[step]));
            self.digest = absorb(self.digest, partner << 32 | u64::from(symbol));
        }
        Ok(())
    }

    fn check_side(&self, side: &[Symbol]) -> Result<(), Error> {
        match &self.predictor {
            Predictor::Ctw(ctw) if side.iter().all(|&s| s < ctw.settings.context_size) => Ok(()),
            _ => Err(Error::invalid("a side symbol is outside the model's side alphabet")),
        }
    }

    #[cold]
    fn too_large(&self) -> Error {
        let trie = self.trie();
        Error::TreeTooLarge { nodes: trie.nodes.len(), bytes: trie.bytes(), symbols: self.seen }
    }

    pub(super) fn trie(&self) -> &Trie {
        match &self.predictor {
            Predictor::Ctw(ctw) => &ctw.trie,
            Predictor::Lz78(lz78) => &lz78.trie,
        }
    }

    fn undo(&mut self) -> &mut dyn Undo {
        match &mut self.predictor {
            Predictor::Ctw(ctw) => ctw,
            Predictor::Lz78(lz78) => lz78,
        }
    }
}

/// A cost from a log-probability, which rounding can leave just above 0.
fn bits(log2_probability: f64) -> f64 {
    if log2_probability < 0.0 { -log2_probability } else { 0.0 }
}

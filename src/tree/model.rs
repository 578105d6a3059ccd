//! One face for every predictor, and the loops that run it over a sequence.

use super::arena::Undo;
use super::ctw::{Ctw, SCOUTED};
use super::lz78::Lz78;
use super::trie::Trie;
use super::wide::Wide;
use super::{Error, Pulse, Symbol, memory};
use crate::coder::symbol::Encoder;

#[derive(Debug)]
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

    /// The tree, if it weights its depths and so has a posterior to read.
    pub fn weighted_tree(&self) -> Result<&Ctw, Error> {
        match &self.predictor {
            Predictor::Ctw(ctw) if ctw.settings.stop_prior > 0.0 => Ok(ctw),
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
        for (index, &symbol) in symbols.iter().enumerate() {
            match side {
                Some(side) => self.observe(side[index])?,
                None => self.look_ahead(symbols, index),
            }
            self.prepare(pulse)?;
            let chance = self.learn(symbol)?;
            probability = probability.times(chance);
            if let Some(costs) = &mut costs {
                costs[index] = bits(chance.log2());
            }
        }
        Ok(bits(probability.log2()))
    }

    /// Writes the distribution before each symbol, and after the last, as the rows of `rows`.
    pub fn predict_along(
        &mut self,
        symbols: &[Symbol],
        rows: &mut [f64],
        pulse: &mut Pulse,
    ) -> Result<(), Error> {
        for (index, row) in rows.chunks_exact_mut(self.size()).enumerate() {
            self.look_ahead(symbols, index);
            self.predict(row, pulse)?;
            if let Some(&symbol) = symbols.get(index) {
                self.learn(symbol)?;
            }
        }
        Ok(())
    }

    /// Codes `symbols`, and returns their ideal length in bits.
    pub fn encode_into(
        &mut self,
        symbols: &[Symbol],
        encoder: &mut Encoder,
        pulse: &mut Pulse,
    ) -> Result<f64, Error> {
        let mut row = memory::filled(0.0, self.size())?;
        let mut probability = Wide::ONE;
        for (index, &symbol) in symbols.iter().enumerate() {
            self.look_ahead(symbols, index);
            self.predict(&mut row, pulse)?;
            probability = probability.times(self.learn(symbol)?);
            encoder.encode(symbol as usize, &row);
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
            self.predict(&mut row, pulse)?;
            let symbol = choose(&row)? as Symbol;
            self.learn(symbol)?;
            memory::push(&mut symbols, symbol)?;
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

    /// Adds a side symbol to the context, without predicting it.
    pub fn observe(&mut self, symbol: Symbol) -> Result<(), Error> {
        self.digest = absorb(self.digest, symbol.into());
        match &mut self.predictor {
            Predictor::Ctw(ctw) if symbol < ctw.settings.context_size => {
                ctw.history.push(symbol).map_err(|_| self.too_large())
            }
            _ => Err(Error::invalid(format!("this model takes no side symbol {symbol}"))),
        }
    }

    #[inline(always)]
    fn look_ahead(&self, symbols: &[Symbol], index: usize) {
        if index.is_multiple_of(SCOUTED)
            && let Predictor::Ctw(ctw) = &self.predictor
        {
            ctw.scout(symbols, index);
        }
    }

    #[inline(always)]
    fn prepare(&mut self, pulse: &mut Pulse) -> Result<(), Error> {
        let visited = match &mut self.predictor {
            Predictor::Ctw(ctw) => ctw.prepare().map_err(|_| self.too_large())?,
            Predictor::Lz78(_) => 1,
        };
        Ok(pulse.spend(visited)?)
    }

    /// Prepares, and writes the next symbol's distribution.
    #[inline(always)]
    fn predict(&mut self, row: &mut [f64], pulse: &mut Pulse) -> Result<(), Error> {
        self.prepare(pulse)?;
        match &self.predictor {
            Predictor::Ctw(ctw) => ctw.predict(row),
            Predictor::Lz78(lz78) => lz78.predict(row),
        }
        Ok(pulse.spend(row.len() / 4)?)
    }

    /// Must follow `prepare`. Returns the probability that the symbol had.
    #[inline(always)]
    fn learn(&mut self, symbol: Symbol) -> Result<f64, Error> {
        if symbol as usize >= self.size() || self.seen == u32::MAX {
            return Err(self.refusal(symbol));
        }
        self.seen += 1;
        self.digest = absorb(self.digest, symbol.into());
        let probability = match &mut self.predictor {
            Predictor::Ctw(ctw) => ctw.learn(symbol),
            Predictor::Lz78(lz78) => lz78.learn(symbol),
        };
        probability.map_err(|_| self.too_large())
    }

    #[cold]
    fn refusal(&self, symbol: Symbol) -> Error {
        Error::Invalid(match self.seen {
            u32::MAX => format!("a model learns at most {} symbols; split the data", u32::MAX),
            _ => format!("column {symbol} is outside an alphabet of {} symbols", self.size()),
        })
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

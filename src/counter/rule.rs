//! What every counter can do.

use super::bits::Bits;

/// The unit in which a context's state is stored.
pub type Word = u64;

/// A rule for predicting bits. Each context keeps a state of its own, outside the counter;
/// the counter holds the parameters, and the tables that all contexts teach together.
pub trait Counter: Duplicate + Send + Sync {
    /// The length of a state.
    fn words(&self) -> usize {
        1
    }

    /// The state of a context that has seen nothing.
    fn start(&self) -> Vec<Word>;

    /// The chance that the next bit is 1; never 0 or 1.
    fn predict(&self, state: &[Word]) -> f64;

    /// Teaches the shared tables that `bit` followed `state`.
    fn learn(&mut self, _state: &[Word], _bit: bool) {}

    /// Moves `state` past `bit`.
    fn advance(&self, state: &mut [Word], bit: bool);

    /// All that `learn` can change.
    fn tables(&mut self) -> Vec<&mut [f64]> {
        Vec::new()
    }

    /// Predicts `bit`, learns it and moves past it. Returns the prediction.
    #[inline(always)]
    fn step(&mut self, state: &mut [Word], bit: bool) -> f64 {
        let prediction = self.predict(state);
        self.learn(state, bit);
        self.advance(state, bit);
        prediction
    }

    /// Steps through `bits`, given the states of all their contexts end to end.
    fn run(&mut self, states: &mut [Word], bits: Bits<'_>, predictions: &mut [f64]) {
        let words = self.words();
        let steps = bits.values.iter().map(|&bit| bit != 0).zip(predictions);
        if let Some(contexts) = bits.contexts {
            for ((bit, prediction), &context) in steps.zip(contexts) {
                *prediction = self.step(&mut states[context as usize * words..][..words], bit);
            }
        } else if let (1, [word]) = (words, &mut *states) {
            // A local copy stays in a register.
            let mut state = [*word];
            steps.for_each(|(bit, prediction)| *prediction = self.step(&mut state, bit));
            [*word] = state;
        } else {
            steps.for_each(|(bit, prediction)| *prediction = self.step(states, bit));
        }
    }
}

/// `Clone` for counters whose type is known only at run time.
pub trait Duplicate {
    fn duplicate(&self) -> Box<dyn Counter>;
}

impl<C: Counter + Clone + 'static> Duplicate for C {
    fn duplicate(&self) -> Box<dyn Counter> {
        Box::new(self.clone())
    }
}

impl Clone for Box<dyn Counter> {
    fn clone(&self) -> Self {
        (**self).duplicate()
    }
}

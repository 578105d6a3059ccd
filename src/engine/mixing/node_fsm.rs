//! The FSM in every node of the mixing models. Written by `benches/generate_fsm.py`.

use super::counters::Fsm;

pub const NODE_FSM: Fsm = Fsm {
    next: [
        [1, 3, 8, 5, 9, 7, 10, 7, 12, 8, 9, 15, 11, 9, 10, 15],
        [2, 9, 4, 8, 6, 8, 6, 11, 9, 10, 13, 8, 8, 14, 14, 12],
    ],
};

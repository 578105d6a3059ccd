//! The FSM in every node of the byte models.

use super::counters::Fsm;

pub const NODE_FSM: Fsm = Fsm {
    next: [
        [1, 3, 7, 5, 7, 9, 11, 11, 11, 9, 11, 13, 13, 13, 13, 13],
        [2, 8, 4, 8, 6, 12, 10, 12, 12, 12, 10, 14, 14, 14, 14, 14],
    ],
};

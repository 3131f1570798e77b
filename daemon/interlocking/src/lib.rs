//! The rules of a classic Dutch interlocking.

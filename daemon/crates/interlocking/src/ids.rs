//! Places in the tables of a model.

use std::ops::{Index, IndexMut};

use crate::{Element, Model, Move, Post, Rule, Var};

/// The most posts, elements, variables, moves or rules that a model can have. Ids are most of a
/// model, so they are short; the limits of a station file stay well below this.
pub const MAX_IDS: usize = 1 << u16::BITS;

macro_rules! id {
    ($name:ident, $list:ident, $item:ty) => {
        #[doc = concat!("A place in [`Model::", stringify!($list), "`].")]
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(u16);

        impl $name {
            /// The id of the entry at `index`, which must be below [`MAX_IDS`].
            #[inline]
            pub fn new(index: usize) -> Self {
                assert!(index < MAX_IDS, concat!("too many ", stringify!($list), " in a model"));
                Self(index as u16)
            }

            /// Its index in the list.
            #[inline]
            pub fn index(self) -> usize {
                self.0.into()
            }

            /// Every id of this sort in a model.
            pub fn all(model: &Model) -> impl Iterator<Item = Self> + Clone + use<> {
                (0..model.$list.len()).map(Self::new)
            }
        }

        impl From<$name> for usize {
            #[inline]
            fn from(id: $name) -> Self {
                id.index()
            }
        }

        impl Index<$name> for Model {
            type Output = $item;

            #[inline]
            fn index(&self, id: $name) -> &$item {
                &self.$list[id.index()]
            }
        }

        impl IndexMut<$name> for Model {
            fn index_mut(&mut self, id: $name) -> &mut $item {
                &mut self.$list[id.index()]
            }
        }
    };
}

id!(PostId, posts, Post);
id!(ElementId, elements, Element);
id!(VarId, vars, Var);
id!(MoveId, moves, Move);
id!(RuleId, rules, Rule);

//! Many short lists in one block of memory.

use std::{marker::PhantomData, mem, ops::Index};

/// A list of `T` for each id `K`. Every list begins empty.
#[derive(Clone, Debug, PartialEq)]
pub struct Lists<K, T> {
    layout: Layout<T>,
    key: PhantomData<K>,
}

/// Most lists have one or two items, for which a `Vec` each would cost more than the items do.
#[derive(Clone, Debug, PartialEq)]
enum Layout<T> {
    Growing(Vec<Vec<T>>),
    /// List `n` runs from `bounds[n]` to `bounds[n + 1]`.
    Packed {
        items: Box<[T]>,
        bounds: Box<[u32]>,
    },
}

impl<K, T> Default for Lists<K, T> {
    fn default() -> Self {
        Self { layout: Layout::Growing(Vec::new()), key: PhantomData }
    }
}

impl<K: Into<usize>, T> Index<K> for Lists<K, T> {
    type Output = [T];

    #[inline]
    fn index(&self, id: K) -> &[T] {
        let index = id.into();
        match &self.layout {
            Layout::Growing(lists) => lists.get(index).map_or(&[], Vec::as_slice),
            Layout::Packed { items, bounds } => match bounds.get(index..index + 2) {
                Some(&[start, end]) => &items[start as usize..end as usize],
                _ => &[],
            },
        }
    }
}

impl<K: Into<usize>, T: Clone> Lists<K, T> {
    /// One list, to change it.
    pub fn edit(&mut self, id: K) -> &mut Vec<T> {
        if let Layout::Packed { items, bounds } = &self.layout {
            let lists = bounds.windows(2).map(|it| items[it[0] as usize..it[1] as usize].to_vec());
            self.layout = Layout::Growing(lists.collect());
        }
        let Layout::Growing(lists) = &mut self.layout else { unreachable!("it was unpacked") };
        let index = id.into();
        lists.resize_with(lists.len().max(index + 1), Vec::new);
        &mut lists[index]
    }

    /// Adds an item to one list.
    pub fn push(&mut self, id: K, item: T) {
        self.edit(id).push(item);
    }

    pub(crate) fn pack(&mut self) {
        let Layout::Growing(lists) = &mut self.layout else { return };
        let (mut items, mut bounds) = (Vec::new(), vec![0]);
        for list in mem::take(lists) {
            items.extend(list);
            bounds.push(u32::try_from(items.len()).expect("that many would not fit in memory"));
        }
        self.layout = Layout::Packed { items: items.into(), bounds: bounds.into() };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn all(lists: &Lists<usize, char>) -> [String; 5] {
        [0, 1, 2, 3, 4].map(|id| lists[id].iter().collect())
    }

    #[test]
    fn packing_and_editing_keep_every_list() {
        let mut lists = Lists::default();
        [(2, 'a'), (0, 'b'), (2, 'c')].into_iter().for_each(|(id, item)| lists.push(id, item));
        assert_eq!(all(&lists), ["b", "", "ac", "", ""]);
        lists.pack();
        assert_eq!(all(&lists), ["b", "", "ac", "", ""]);
        lists.push(4, 'd');
        lists.edit(2).remove(0);
        lists.pack();
        assert_eq!(all(&lists), ["b", "", "c", "", "d"]);
    }
}

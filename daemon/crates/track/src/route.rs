//! Routes: the paths from a signal, each with a name.

use crate::{End, Flank, Graph, Passage, Path, SignalRole, Until};

/// The most routes that may lead from one signal.
pub const MAX_ROUTES: usize = 256;
/// The most points that one route may pass.
pub const MAX_ROUTE_POINTS: usize = 128;

/// One way from a signal to the next.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Route<Id> {
    /// `A to C1`. Where several routes have the same two ends, each adds the points at which it
    /// leaves the others by their reversed leg: `A to C1 via 5, 7`.
    ///
    /// So a name does not depend on the order of the file or on any place, and an added siding or
    /// crossover changes no name that was there.
    pub name: String,
    /// Where it starts.
    pub signal: Id,
    /// The name of the signal at which it ends, or else of the line, or else of the track.
    pub to: String,
    /// What it runs over.
    pub path: Path<Id>,
    /// What protects it from the side.
    pub flank: Flank<Id>,
    /// False if the station does not mean its signal to lead there. The graph takes it to be true.
    pub is_intended: bool,
}

/// A signal has more than [`MAX_ROUTES`] routes, or one over more than [`MAX_ROUTE_POINTS`] points.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TooManyRoutes;

impl Until {
    /// Where the route of a train ends.
    pub const ROUTE: Self =
        Self { signals: &[SignalRole::Main], stop_marks: true, max_points: MAX_ROUTE_POINTS };
}

impl<Id: Copy + Ord> Graph<Id> {
    /// The paths of the routes from a signal, those to the left first. One that would run off an
    /// unfinished plan is left out.
    pub fn route_paths(&self, signal: Id) -> Result<Vec<Path<Id>>, TooManyRoutes> {
        let Some(from) = self.signal_heading(signal) else { return Ok(Vec::new()) };
        let mut paths: Vec<Path<Id>> =
            self.paths(from, Until::ROUTE).take(MAX_ROUTES + 1).collect();
        if paths.len() > MAX_ROUTES || paths.iter().any(|path| path.end == End::TooFar) {
            return Err(TooManyRoutes);
        }
        paths.retain(|path| path.end != End::Loose);
        Ok(paths)
    }

    /// The routes from a signal.
    pub fn routes_from<'a>(
        &self,
        signal: Id,
        name_of: impl Fn(Id) -> &'a str,
    ) -> Result<Vec<Route<Id>>, TooManyRoutes> {
        Ok(self.routes_over(signal, self.route_paths(signal)?, name_of))
    }

    /// Makes routes of all the paths from one signal.
    pub fn routes_over<'a>(
        &self,
        signal: Id,
        paths: Vec<Path<Id>>,
        name_of: impl Fn(Id) -> &'a str,
    ) -> Vec<Route<Id>> {
        let end_name = |path: &Path<Id>| match &path.end {
            End::Signals(signals) => name_of(signals[0]).to_owned(),
            End::Line(line) => line.name.to_string(),
            _ => self.name(path.last_way()).to_owned(),
        };
        let ends: Vec<String> = paths.iter().map(end_name).collect();
        let keys: Vec<String> = ends.iter().map(|end| end.to_lowercase()).collect();
        let name = |index: usize| {
            let rivals = paths.iter().zip(&keys).filter(|(_, key)| **key == keys[index]);
            let via = self.detours(&paths[index], rivals.map(|(path, _)| path));
            let via: Vec<&str> = via.into_iter().map(&name_of).collect();
            let plain = format!("{} to {}", name_of(signal), ends[index]);
            if via.is_empty() { plain } else { format!("{plain} via {}", via.join(", ")) }
        };
        let names: Vec<String> = (0..paths.len()).map(name).collect();
        let route = |(mut path, (name, to)): (Path<Id>, _)| {
            path.stretches.shrink_to_fit();
            path.passes.shrink_to_fit();
            Route { name, signal, to, flank: self.flank(&path), path, is_intended: true }
        };
        paths.into_iter().zip(names.into_iter().zip(ends)).map(route).collect()
    }

    /// The points at which a path parts from any of its rivals by their reversed leg.
    fn detours<'a>(&self, path: &Path<Id>, rivals: impl Iterator<Item = &'a Path<Id>>) -> Vec<Id>
    where
        Id: 'a,
    {
        let parting = |rival: &Path<Id>| {
            path.points.iter().zip(&rival.points).position(|(own, theirs)| own != theirs)
        };
        let mut partings: Vec<usize> = rivals.filter_map(parting).collect();
        partings.sort_unstable();
        partings.dedup();
        let is_reversed = |it: &Passage<Id>| it.lie != self.normal_lie(it.points);
        let passages = partings.into_iter().map(|index| path.points[index]);
        passages.filter(is_reversed).map(|passage| passage.points).collect()
    }
}

//! The built-in stations.

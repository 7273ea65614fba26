//! The runs that have snapshots, and the times at which they are pictured.

use log::warn;

use crate::error::Result;
use crate::mesh::Interval;
use crate::results::{Cells, Run, Snapshot, nearest};

/// Snapshots that cover less than this share of an interval do not give its mean.
const LEAST_COVERED: f64 = 0.6;

/// A run that has snapshots.
pub(super) struct Film<'a> {
    pub run: &'a Run,
    pub cells: Cells,
    pub snapshots: Vec<Snapshot>,
    /// What starts a caption, to say which run it is of.
    pub prefix: String,
}

impl<'a> Film<'a> {
    pub fn all(runs: &'a [Run]) -> Result<Vec<Self>> {
        let mut films = Vec::new();
        for run in runs {
            let (snapshots, prefix) = (run.snapshots()?, format!("{}, ", run.label()));
            if !snapshots.is_empty() {
                films.push(Self { run, cells: Cells::read(run)?, snapshots, prefix });
            }
        }
        if let [only] = &mut films[..] {
            only.prefix.clear();
        }
        Ok(films)
    }

    pub fn nearest(&self, time: f64) -> &Snapshot {
        nearest(&self.snapshots, time)
    }

    pub fn caption(&self, snapshot: &Snapshot) -> String {
        format!("{}{}", self.prefix, self.run.moment(snapshot.time))
    }

    /// Warns if the `chosen` snapshots cannot stand for the mean from one time to another.
    pub fn warn_of_poor_average(&self, chosen: &[&Snapshot], [from, to]: [f64; 2]) {
        let (run, covered) = (self.run, Interval::of(chosen.iter().map(|snapshot| snapshot.time)));
        let [first, last] = [covered.low, covered.high].map(|time| run.moment(time));
        let fault = match chosen.len() {
            1 => format!("only one snapshot, at {first}, so its profiles are no mean"),
            _ if covered.length() < LEAST_COVERED * (to - from) => {
                format!("snapshots only from {first} to {last}, so its mean is over that part")
            }
            _ => return,
        };
        let mend = if to > run.end() {
            format!("the run has only reached {}", run.moment(run.end()))
        } else {
            "widen the interval, or run with a smaller output.fields_every".into()
        };
        warn!("--average: from {from} to {to}, {} has {fault}; {mend}", run.label());
    }
}

/// The range of x or y over some films.
pub(super) fn extent<'a>(films: impl IntoIterator<Item = &'a Film<'a>>, axis: usize) -> Interval {
    let bounds = films.into_iter().map(|film| film.cells.bounds[axis]);
    Interval::of(bounds.flat_map(|span| [span.low, span.high]))
}

/// The latest time that all films have reached.
pub(super) fn common_end(films: &[Film]) -> f64 {
    Interval::of(films.iter().filter_map(|film| Some(film.snapshots.last()?.time))).low
}

/// The times to picture: those `given`, or a few through the runs.
pub(super) fn times(films: &[Film], given: &[f64]) -> Vec<f64> {
    let mut times = given.to_vec();
    if let ([], Some(first)) = (given, films.first()) {
        let shares: &[f64] = if films.len() == 1 { &[1.0, 2.0, 3.0] } else { &[1.0, 3.0] };
        let last = common_end(films);
        times.extend(shares.iter().map(|share| first.nearest(last * share / 3.0).time));
        times.dedup();
    }
    warn_of_unlike_times(films, &times);
    times
}

/// Warns where the pictures of one time show the runs at different times, or at a far one.
fn warn_of_unlike_times(films: &[Film], times: &[f64]) {
    for &time in times.iter().filter(|_| !films.is_empty()) {
        let shown = Interval::of(films.iter().map(|film| film.nearest(time).time));
        if shown.length() > 0.02 * shown.high || shown.high < 0.9 * time {
            let each = films.iter().map(|film| film.caption(film.nearest(time)));
            warn!(
                "the nearest snapshots to {} are at other times ({}); choose another with --time",
                films[0].run.moment(time),
                each.collect::<Vec<_>>().join("; ")
            );
        }
    }
}

//! From a column of dates and clock times to the time since its first row.

use jiff::civil::{Date, Weekday};

use super::stamp::{self, Day, Order, Pattern, Stamp};
use crate::error::{Result, refuse};

/// In microseconds, as all times here are.
const MINUTE: i64 = 60_000_000;
const HOUR: i64 = 60 * MINUTE;
const DAY: i64 = 24 * HOUR;

/// A row's line in the file, and its moment.
pub(crate) type Entry = (usize, Stamp);

fn date(day: Day, order: Order) -> Option<Date> {
    let [first, second, third] = day.fields;
    let [year, month, day] = match day.order.unwrap_or(order) {
        Order::European => [third, second, first],
        Order::American => [third, first, second],
        Order::Iso => [first, second, third],
    };
    let century = match year {
        0..69 => 2000,
        69..100 => 1900,
        _ => 0,
    };
    Date::new(century + year, month.try_into().ok()?, day.try_into().ok()?).ok()
}

fn time_of_day(stamp: &Stamp) -> i64 {
    stamp.clock.map_or(0, |clock| clock.microseconds)
}

/// How far each row's clock is ahead of a common one. A zone that all rows share need not be known.
fn offsets(entries: &[Entry]) -> Result<Vec<i64>> {
    let is_shared = entries.windows(2).all(|pair| pair[0].1.zone == pair[1].1.zone);
    let offset = |(line, Stamp { zone, .. }): &Entry| match stamp::offset(zone) {
        _ if is_shared => Ok(0),
        Some(minutes) => Ok(minutes * MINUTE),
        None if zone.is_empty() => refuse!("line {line}: has no time zone, but other rows have"),
        None => refuse!(
            "line {line}: the time zone `{}` is not known; write an offset, such as +02:00",
            zone.to_uppercase()
        ),
    };
    entries.iter().map(offset).collect()
}

fn since_first(times: Vec<i64>) -> Vec<i64> {
    times.iter().map(|time| time - times[0]).collect()
}

fn longest_pause(times: &[i64]) -> i64 {
    times.windows(2).map(|pair| pair[1] - pair[0]).max().unwrap_or(0)
}

/// The times of rows that have no date.
fn by_clock(entries: &[Entry], offsets: &[i64], pattern: Pattern) -> Result<Vec<i64>> {
    let is_short = |stamp: &Stamp| stamp.clock.is_some_and(|clock| clock.is_short);
    // A stopwatch starts near zero, and may pass 24. So 14:00 is a time of day, but 00:30 need not be.
    let is_daytime = entries.first().is_some_and(|first| time_of_day(&first.1) >= 6 * HOUR)
        && entries.iter().all(|entry| is_short(&entry.1) && time_of_day(&entry.1) <= DAY);
    let starts_with_hours = pattern.starts_with_hours.or(is_daytime.then_some(true));
    let (mut times, mut midnights) = (Vec::new(), 0);
    for ((line, stamp), offset) in entries.iter().zip(offsets) {
        let time = match (is_short(stamp), starts_with_hours) {
            (false, _) | (_, Some(true)) => time_of_day(stamp) - offset,
            (true, Some(false)) => time_of_day(stamp) / 60,
            (true, None) => refuse!(
                "line {line}: the time may be hours and minutes, or minutes and seconds; \
                 name the column `time (hh:mm)` or `time (mm:ss)`"
            ),
        };
        // A shorter way back is a row out of order, which the reader of the record refuses.
        if times.last().is_some_and(|last| (DAY / 2..DAY).contains(&(last - midnights - time))) {
            midnights += DAY;
        }
        times.push(time + midnights);
    }
    Ok(since_first(times))
}

/// The times if dates are in this order; or else the first line whose date does not exist.
fn in_order(
    entries: &[Entry],
    offsets: &[i64],
    order: Order,
) -> std::result::Result<Vec<i64>, usize> {
    let time = |((line, stamp), offset): (&Entry, &i64)| {
        let date = stamp.day.and_then(|day| date(day, order));
        let date = date.filter(|_| time_of_day(stamp) <= DAY).ok_or(*line)?;
        Ok(date.duration_since(Date::ZERO).as_hours() * HOUR + time_of_day(stamp) - offset)
    };
    entries.iter().zip(offsets).map(time).collect::<std::result::Result<_, _>>().map(since_first)
}

/// The times of rows with dates. The order of day and month is asked for only if it changes them.
fn by_date(entries: &[Entry], offsets: &[i64], pattern: Pattern) -> Result<Vec<i64>> {
    let all = vec![Order::European, Order::American, Order::Iso];
    let orders = pattern.order.map_or(all, |order| vec![order]);
    let (mut readings, mut impossible) = (Vec::new(), 0);
    for order in orders {
        match in_order(entries, offsets, order) {
            Ok(times) => readings.push(times),
            Err(line) => impossible = impossible.max(line),
        }
    }
    if readings.iter().any(|times| times.is_sorted()) {
        readings.retain(|times| times.is_sorted());
    } else {
        // Rows out of order are refused by their line, whichever way they are read.
        readings.truncate(1);
    }
    // A record does not pause for a month just as it passes midnight, nor for a year between days.
    let shortest = readings.iter().map(|times| longest_pause(times)).min().unwrap_or(0);
    let absurd = if shortest <= 6 * HOUR { 27 * DAY } else { (360 * DAY).max(10 * shortest) };
    readings.retain(|times| longest_pause(times) < absurd);
    readings.dedup();
    match readings.pop() {
        None => refuse!("line {impossible}: has no date and time that exist; correct it"),
        Some(times) if readings.is_empty() => Ok(times),
        Some(_) => refuse!(
            "the dates may have the day or the month first, which gives different times; put \
             `(dd/mm/yyyy)` or `(mm/dd/yyyy)` after the column's name, or write them as 2024-05-03"
        ),
    }
}

/// The microseconds from the first entry to each.
pub(crate) fn elapsed(entries: &[Entry], pattern: Pattern) -> Result<Vec<i64>> {
    let offsets = offsets(entries)?;
    match entries.iter().any(|entry| entry.1.day.is_some()) {
        true => by_date(entries, &offsets, pattern),
        false => by_clock(entries, &offsets, pattern),
    }
}

/// The line at which evenly spaced local `times` slip by an hour, on a night when clocks change.
pub(crate) fn change_of_clocks(entries: &[Entry], times: &[i64]) -> Option<usize> {
    let pauses: Vec<i64> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let mut sorted = pauses.clone();
    sorted.sort_unstable();
    let usual = *sorted.get(sorted.len().saturating_sub(1) / 2)?;
    let slips = |&index: &usize| {
        let stamp = &entries[index + 1].1;
        let is_the_night = |date: Date| {
            date.weekday() == Weekday::Sunday && [3, 4, 9, 10, 11].contains(&date.month())
        };
        let orders = [Order::European, Order::American].into_iter();
        pauses[index].abs_diff(usual) == HOUR.unsigned_abs()
            && stamp.zone.is_empty()
            && (HOUR..=4 * HOUR).contains(&time_of_day(stamp))
            && orders.filter_map(|order| date(stamp.day?, order)).any(is_the_night)
    };
    (0..pauses.len()).find(slips).map(|index| entries[index + 1].0)
}

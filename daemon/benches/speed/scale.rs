//! A daemon with 400 stations and 200 watchers, against one with one of each.

use std::time::{Duration, Instant};

use seinhuis_interlocking::Model;
use seinhuis_proto::v1;
use seinhuis_stations::{BuiltIn, STATIONS};
use tokio::time::sleep;

use crate::{
    Outcome,
    daemon::{PointLever, Server, home},
    percentile_us,
};

const MANY_STATIONS: usize = 400;
const MANY_WATCHERS: usize = 200;
const TURNS: usize = 50;
const MOVES_A_TURN: usize = 300;
const IDLE: Duration = Duration::from_secs(10);

/// A copy under a name of its own. With `unlike`, spare keys shift its tables, so that it can
/// share none with another copy.
fn copy(station: &BuiltIn, number: usize, unlike: bool) -> (String, String) {
    let mut text = station.file.replacen("\nname = \"", &format!("\nname = \"{number} "), 1);
    if unlike {
        let spares = (0..=number / STATIONS.len()).map(|it| format!("[post.Spare.key.{it}]\n"));
        text = text.replacen("\n[post.", &format!("\n{}[post.", String::from_iter(spares)), 1);
    }
    (format!("copy{number}"), text)
}

pub(crate) async fn measure(station: &BuiltIn, model: &Model, unlike: bool) -> Outcome {
    let copies = STATIONS.iter().cycle().zip(1..MANY_STATIONS);
    let copies = copies.map(|(it, number)| copy(it, number, unlike));
    let files: Vec<_> =
        [(station.name.to_owned(), station.file.to_owned())].into_iter().chain(copies).collect();
    let homes = [home(files[..1].to_vec())?, home(files.clone())?];
    let (small, large) = (Server::daemon(homes[0].path())?, Server::daemon(homes[1].path())?);
    small.settle().await?;
    large.settle().await?;
    let unwatched = idle_share(&large).await;
    watch(&small, station.name).await?;
    for (name, _) in &files[..MANY_WATCHERS] {
        watch(&large, name).await?;
    }

    let mut lever = PointLever::of(station.name, model)?;
    let mut sides = [(small.client().await?, Vec::new()), (large.client().await?, Vec::new())];
    for _ in 0..TURNS {
        for (client, samples) in &mut sides {
            for _ in 0..MOVES_A_TURN {
                let (request, started) = (lever.next_move(), Instant::now());
                if !client.make_move(request).await?.into_inner().accepted {
                    return Err("a move was refused".into());
                }
                samples.push(started.elapsed());
            }
        }
    }
    let [one, many] = sides.map(|(_, mut samples)| percentile_us(&mut samples, 0.5));
    println!(
        "scale: a move takes {many:.0} µs among many, {one:.0} µs alone: {:.2} times",
        many / one
    );
    if let (Some(unwatched), Some(watched), Some(peak)) =
        (unwatched, idle_share(&large).await, large.peak_megabytes())
    {
        println!("scale: at most {peak:.0} MB");
        println!("scale: idle, {unwatched:.3}% of a core; with the watchers, {watched:.3}%");
    }
    Ok(())
}

/// Keeps a station watched, on a connection of its own.
async fn watch(daemon: &Server, station: &str) -> Outcome {
    let request = v1::WatchRequest { station: station.to_owned(), ..Default::default() };
    let mut client = daemon.client().await?;
    let mut events = client.watch(request).await?.into_inner();
    tokio::spawn(async move { while let Ok(Some(_)) = events.message().await {} });
    Ok(())
}

async fn idle_share(daemon: &Server) -> Option<f64> {
    // The store finishes its work within a second or two.
    sleep(Duration::from_secs(3)).await;
    let before = daemon.processor_time()?;
    sleep(IDLE).await;
    Some(100.0 * daemon.processor_time()?.saturating_sub(before).as_secs_f64() / IDLE.as_secs_f64())
}

//! A daemon with 400 stations and 200 watchers, against one with one of each.

use std::{
    path::Path,
    time::{Duration, Instant},
};

use seinhuis_interlocking::Model;
use seinhuis_proto::v1;
use seinhuis_stations::{BuiltIn, STATIONS};
use tokio::{task::JoinSet, time::sleep};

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

/// A copy under a name of its own. It is compiled, kept and proved as any other station is.
fn copy(station: &BuiltIn, number: usize) -> (String, String) {
    let text = station.file.replacen("\nname = \"", &format!("\nname = \"{number} "), 1);
    (format!("copy{number}"), text)
}

/// Starts a daemon whose watchers are there at once, as at a club, and waits for its proofs.
async fn watched(home: &Path, stations: &[(String, String)]) -> Outcome<(Server, JoinSet<()>)> {
    let (daemon, mut watchers) = (Server::daemon(home)?, JoinSet::new());
    for (name, _) in stations {
        let request = v1::WatchRequest { station: name.clone(), ..Default::default() };
        let mut events = daemon.client().await?.watch(request).await?.into_inner();
        watchers.spawn(async move { while let Ok(Some(_)) = events.message().await {} });
    }
    daemon.settle().await?;
    Ok((daemon, watchers))
}

pub(crate) async fn measure(station: &BuiltIn, model: &Model) -> Outcome {
    let copies = STATIONS.iter().cycle().zip(1..MANY_STATIONS).map(|(it, number)| copy(it, number));
    let files: Vec<_> =
        [(station.name.to_owned(), station.file.to_owned())].into_iter().chain(copies).collect();
    let homes = [home(files[..1].to_vec())?, home(files.clone())?];
    let (small, _watcher) = watched(homes[0].path(), &files[..1]).await?;
    let (large, watchers) = watched(homes[1].path(), &files[..MANY_WATCHERS]).await?;
    compare_moves([&small, &large], PointLever::of(station.name, model)?).await?;

    let with_watchers = idle_share(&large).await;
    drop(watchers);
    let (Some(with_watchers), Some(without), Some(peak)) =
        (with_watchers, idle_share(&large).await, large.peak_megabytes())
    else {
        return Ok(());
    };
    println!("scale: idle, {without:.3}% of a core; with the watchers, {with_watchers:.3}%");
    drop(large);
    let (restarted, _watchers) = watched(homes[1].path(), &files[..MANY_WATCHERS]).await?;
    let again = restarted.peak_megabytes().ok_or("the daemon is gone")?;
    println!("scale: at most {peak:.0} MB; {again:.0} MB when started from stored state");
    Ok(())
}

async fn compare_moves([small, large]: [&Server; 2], mut lever: PointLever) -> Outcome {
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
    Ok(())
}

async fn idle_share(daemon: &Server) -> Option<f64> {
    // The store finishes its work within a second or two.
    sleep(Duration::from_secs(3)).await;
    let before = daemon.processor_time()?;
    sleep(IDLE).await;
    Some(100.0 * daemon.processor_time()?.saturating_sub(before).as_secs_f64() / IDLE.as_secs_f64())
}

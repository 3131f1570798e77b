//! Every way in which a running program is asked to stop. Each must end in putting signals back.

use std::io;

use tokio::signal;

/// Listens from now on. `drives_layout`: being suspended would leave signals and coils as they are.
#[cfg(unix)]
pub(super) fn stop_requested(drives_layout: bool) -> io::Result<impl Future<Output = ()>> {
    use signal::unix::{Signal, SignalKind, signal};

    async fn next(signal: &mut Option<Signal>) {
        match signal {
            Some(signal) => _ = signal.recv().await,
            None => std::future::pending().await,
        }
    }

    let mut hang_up = (!ignores_hang_ups()).then(|| signal(SignalKind::hangup())).transpose()?;
    let suspend = SignalKind::from_raw(libc::SIGTSTP);
    let mut suspend = drives_layout.then(|| signal(suspend)).transpose()?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut terminate = signal(SignalKind::terminate())?;
    let mut quit = signal(SignalKind::quit())?;
    Ok(async move {
        loop {
            tokio::select! {
                _ = interrupt.recv() => return,
                _ = terminate.recv() => return,
                _ = quit.recv() => return,
                () = next(&mut hang_up) => return,
                () = next(&mut suspend) => {
                    tracing::warn!("a running layout cannot be suspended; Ctrl-C stops it safely");
                }
            }
        }
    })
}

/// Whether `nohup` or the like has started us, which a handler of our own would undo.
#[cfg(unix)]
fn ignores_hang_ups() -> bool {
    use std::process::{Command, Stdio};

    // A child inherits what is ignored. Asking the system itself would take unsafe code.
    let mut probe = Command::new("/bin/sh");
    probe.args(["-c", "kill -HUP $$; exit 0"]).stdin(Stdio::null()).stderr(Stdio::null());
    probe.status().is_ok_and(|status| status.success())
}

/// Windows waits some seconds after a closed console or a shutdown, and then ends the program.
#[cfg(windows)]
pub(super) fn stop_requested(_drives_layout: bool) -> io::Result<impl Future<Output = ()>> {
    use signal::windows::{ctrl_break, ctrl_c, ctrl_close, ctrl_shutdown};

    let (mut interrupt, mut broken) = (ctrl_c()?, ctrl_break()?);
    let (mut closed, mut shut_down) = (ctrl_close()?, ctrl_shutdown()?);
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = broken.recv() => {}
            _ = closed.recv() => {}
            _ = shut_down.recv() => {}
        }
    })
}

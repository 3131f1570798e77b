//! Where the two ends of a call run. Waking another core can cost more than the call itself, so a
//! ratio says most when both servers stand in the same place.

/// A core for the clients and one for the servers.
pub(crate) struct Placement {
    pub(crate) name: &'static str,
    clients: usize,
    servers: usize,
}

#[cfg(target_os = "linux")]
mod system {
    use rustix::thread::{CpuSet, Pid, sched_getaffinity, sched_setaffinity};

    pub(super) fn cores() -> Vec<usize> {
        let allowed = sched_getaffinity(None).unwrap_or_default();
        (0..CpuSet::MAX_CPU).filter(|core| allowed.is_set(*core)).collect()
    }

    /// Keeps the main thread of a process on these cores.
    pub(super) fn confine(process: u32, cores: &[usize]) -> std::io::Result<()> {
        let mut allowed = CpuSet::new();
        cores.iter().for_each(|core| allowed.set(*core));
        Ok(sched_setaffinity(Pid::from_raw(process as i32), &allowed)?)
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    pub(super) fn cores() -> Vec<usize> {
        Vec::new()
    }

    pub(super) fn confine(_: u32, _: &[usize]) -> std::io::Result<()> {
        Err(std::io::ErrorKind::Unsupported.into())
    }
}

/// Whether a server last ran on the core that this process is on. `None` where there is no /proc.
pub(crate) fn shares_our_core(server: u32) -> Option<bool> {
    const CORE_AFTER_NAME: usize = 36;
    let last_core = |process: u32| {
        let status = std::fs::read_to_string(format!("/proc/{process}/stat")).ok()?;
        status.rsplit_once(") ")?.1.split(' ').nth(CORE_AFTER_NAME)?.parse::<usize>().ok()
    };
    Some(last_core(server)? == last_core(std::process::id())?)
}

impl Placement {
    /// Those that this machine has.
    pub(crate) fn all() -> Vec<Self> {
        let cores = system::cores();
        let at = |name, index: usize| {
            Some(Self { name, servers: *cores.get(index)?, clients: cores[0] })
        };
        [at("on one core", 0), at("on two cores", 1)].into_iter().flatten().collect()
    }

    /// Does `work` with this process and these servers in their places.
    pub(crate) async fn during<T>(
        &self,
        servers: [u32; 2],
        work: impl Future<Output = T>,
    ) -> std::io::Result<T> {
        let (own, before) = (std::process::id(), system::cores());
        servers.iter().try_for_each(|it| system::confine(*it, &[self.servers]))?;
        system::confine(own, &[self.clients])?;
        let outcome = work.await;
        servers.iter().chain([&own]).try_for_each(|it| system::confine(*it, &before))?;
        Ok(outcome)
    }
}

//! Keeps other sites out of the daemon, although the browser that shows them can reach it.

use std::net::{IpAddr, SocketAddr};

use axum::http::{header, request::Parts, uri::Authority};

/// Knows the names under which the daemon may be asked for.
///
/// Any other name could be a stranger's that was made to point here (DNS rebinding). The port is
/// not compared, so that tunnels work.
pub(crate) struct Guard {
    names: Vec<String>,
}

impl Guard {
    /// `listen` is the address as the user wrote it, which may have a name in it.
    pub(crate) fn new(listen: &str) -> Self {
        let chosen = listen.parse::<Authority>().map(|it| it.host().to_owned());
        let chosen = chosen.ok().filter(|host| address(host).is_none());
        Self { names: chosen.into_iter().chain(["localhost".to_owned()]).collect() }
    }

    /// Also goes by this name, or by this address of a router or proxy in front of it.
    pub(crate) fn allow(&mut self, name: &str) {
        self.names.push(name.to_owned());
    }

    /// `local` is where the connection came in.
    pub(super) fn admit(
        &self,
        head: &Parts,
        local: Option<SocketAddr>,
    ) -> Result<(), &'static str> {
        let in_headers = head.headers.get_all(header::HOST).iter().map(|it| it.as_bytes());
        let in_uri = head.uri.authority().map(|it| it.as_str().as_bytes());
        let hosts: Vec<&[u8]> = in_uri.into_iter().chain(in_headers).collect();
        if hosts.is_empty() || !hosts.iter().all(|host| self.is_own(host, local)) {
            return Err("This daemon does not go by that name. Use the address that it printed, \
                or start it with `--allow-host NAME`.");
        }
        let is_same = |origin: &[u8]| {
            let site = origin.strip_prefix(b"http://").or(origin.strip_prefix(b"https://"));
            site.is_some_and(|site| site.eq_ignore_ascii_case(hosts[0]))
        };
        if !head.headers.get_all(header::ORIGIN).iter().all(|it| is_same(it.as_bytes())) {
            return Err("A page from another origin may not use this daemon.");
        }
        Ok(())
    }

    fn is_own(&self, host: &[u8], local: Option<SocketAddr>) -> bool {
        let Ok(authority) = Authority::try_from(host) else { return false };
        let name = authority.host().trim_matches(['[', ']']);
        let is_here =
            |ip: IpAddr| ip.is_loopback() || local.is_some_and(|it| it.ip().to_canonical() == ip);
        !host.contains(&b'@')
            && (address(name).is_some_and(is_here)
                || self.names.iter().any(|it| it.eq_ignore_ascii_case(name)))
    }
}

fn address(host: &str) -> Option<IpAddr> {
    host.trim_matches(['[', ']']).parse().ok().map(|ip: IpAddr| ip.to_canonical())
}

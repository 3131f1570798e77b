//! The addresses by which a tablet can reach this machine.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};

/// Interfaces that lead to containers and virtual machines, and not to the club's network.
const VIRTUAL: &[&str] = &["docker", "br-", "virbr", "vmnet", "vboxnet", "vEthernet"];

/// This machine's addresses beyond loopback, the likeliest first.
pub(crate) fn addresses() -> Vec<IpAddr> {
    let mut interfaces = if_addrs::get_if_addrs().unwrap_or_default();
    interfaces.retain(|it| !it.is_loopback() && (it.ip().is_ipv4() || !it.is_link_local()));
    interfaces.sort_by_key(|it| {
        let is_private = matches!(it.ip(), IpAddr::V4(ip) if ip.is_private());
        let is_virtual = it.is_p2p() || VIRTUAL.iter().any(|start| it.name.starts_with(start));
        (!it.is_oper_up(), is_virtual, it.ip().is_ipv6(), !is_private)
    });
    interfaces.iter().map(if_addrs::Interface::ip).collect()
}

/// An address to type in, for one that is listened on.
pub(crate) fn reachable(listening: SocketAddr) -> SocketAddr {
    if !listening.ip().is_unspecified() {
        return listening;
    }
    let own = addresses().into_iter().find(|it| it.is_ipv4() || listening.is_ipv6());
    SocketAddr::new(own.unwrap_or(Ipv4Addr::LOCALHOST.into()), listening.port())
}

"""Tokens and TLS, with clients and certificates that are not the project's own."""

import json
import os
import shlex
import subprocess
from contextlib import ExitStack

import grpc
import pytest
from seinhuis import Daemon
from seinhuis.v1.state_pb2 import FIELD_STATE_VACANT

TLS = "--tls-cert tls/certificate.pem --tls-key tls/key.pem"
NEW_KEY = "openssl req -nodes -subj /CN=localhost -addext subjectAltName=IP:127.0.0.1 -newkey"


class Machine:
    """A folder in which to run commands. `seinhuis` is the real binary."""

    def __init__(self, folder, cleanup):
        self.folder, self.cleanup, self.prefix = folder, cleanup, []

    def start(self, line):
        words = [os.environ["SEINHUIS"] if it == "seinhuis" else it for it in shlex.split(line)]
        process = subprocess.Popen(
            self.prefix + words, cwd=self.folder, stdout=subprocess.PIPE, text=True
        )
        self.cleanup.enter_context(process)
        self.cleanup.callback(process.kill)
        return process

    def run(self, line, status=0):
        process = self.start(line)
        printed = process.communicate(timeout=60)[0]
        assert process.returncode == status, line
        return printed

    def token(self, words):
        return json.loads(self.run(f"seinhuis token add {words} --state state --json"))["token"]

    def serve(self, options="", listen="127.0.0.1:0"):
        daemon = self.start(f"seinhuis serve --state state --listen {listen} {options}")
        address = daemon.stdout.readline().split()[-1]
        self.page = daemon.stdout.readline().split()[1]
        return address

    def curl(self, words, status=0):
        how = "--silent --noproxy * --output /dev/null"
        return self.run(f"curl {how} --write-out '%{{http_code}}' {words}", status)


@pytest.fixture
def machine(tmp_path, monkeypatch):
    for name in ("SEINHUIS_TOKEN", "SEINHUIS_TRUST"):
        monkeypatch.delenv(name, raising=False)
    with ExitStack() as cleanup:
        yield Machine(tmp_path, cleanup)


def code_of(action):
    with pytest.raises(grpc.RpcError) as raised:
        action()
    return raised.value.code().name


def test_grpcio_meets_roles_tls_and_revocation(machine, monkeypatch):
    machine.run("seinhuis certificate tls")
    watch, layout = machine.token("w --role watch"), machine.token("f --role field,work --post T")
    address, trust = machine.serve(TLS), machine.folder / "tls/certificate.pem"
    with Daemon(address, token=layout) as plain:
        assert code_of(plain.stations) == "UNAVAILABLE"
    with Daemon(f"https://{address}", token=layout) as trusting_the_system:
        assert code_of(trusting_the_system.stations) == "UNAVAILABLE"
    with Daemon(address, trust=trust) as nameless:
        assert code_of(nameless.stations) == "UNAUTHENTICATED"

    monkeypatch.setenv("SEINHUIS_TOKEN", watch)
    monkeypatch.setenv("SEINHUIS_TRUST", str(trust))
    with Daemon(address) as watcher, Daemon(address, token=layout) as worker:
        seen, worked = watcher.station("wijlre"), worker.station("wijlre")
        assert code_of(lambda: seen.move("T lever 10 reverse")) == "PERMISSION_DENIED"
        assert code_of(lambda: seen.claim("mine")) == "PERMISSION_DENIED"
        assert code_of(lambda: worked.move("x" * 70_000)) == "RESOURCE_EXHAUSTED"
        assert worked.move("T lever 10 reverse").accepted
        with worked.claim("mine", ["section sog"]) as field:
            changes = (it.change.move for it in seen.watch(timeout=30))
            next(changes)
            field.report("section sog", FIELD_STATE_VACANT)
            assert any("section sog" in it for it in changes)
            machine.run("seinhuis token revoke f --state state")
            assert code_of(lambda: list(field)) == "UNAUTHENTICATED"
            assert any("section sog" in it for it in changes)
        assert seen.why("section sog unknown").holds


def test_curl_gets_the_panel_in_every_version_and_is_sent_on_to_https(machine):
    machine.run("seinhuis certificate tls")
    address, trust = machine.serve(TLS), "--cacert tls/certificate.pem"
    for version in ("--http1.1", "--http2", "--tlsv1.3", "--tls-max 1.2"):
        assert machine.curl(f"{trust} {version} https://{address}/") == "200"
    assert machine.curl(f"http://{address}/wijlre") == "307"
    assert machine.curl(f"{trust} --location http://{address}/wijlre") == "200"
    assert machine.curl(f"{trust} --header 'Host: other.example' https://{address}/") == "403"
    machine.curl(f"https://{address}/", status=60)


@pytest.mark.parametrize("kind", ["rsa:2048", "ed25519", "ec -pkeyopt ec_paramgen_curve:P-384"])
def test_a_self_signed_certificate_from_openssl(machine, kind):
    machine.run(f"{NEW_KEY} {kind} -x509 -keyout key -out own")
    address = machine.serve("--tls-cert own --tls-key key")
    assert machine.curl(f"--cacert own https://{address}/") == "200"
    machine.run(f"seinhuis show --connect {address} --trust own")


def test_a_certificate_from_an_authority_is_checked_for_its_name(machine, monkeypatch):
    machine.run("openssl req -nodes -subj /CN=club -newkey rsa:2048 -x509 -keyout ca.key -out ca")
    machine.run(f"{NEW_KEY} rsa:2048 -keyout key -out request")
    machine.run("openssl x509 -req -in request -CA ca -CAkey ca.key -copy_extensions copy -out own")
    address = machine.serve("--tls-cert own --tls-key key")
    by_name = address.replace("127.0.0.1", "localhost")
    machine.run(f"seinhuis show --connect {address} --trust ca")
    machine.run(f"seinhuis show --connect {by_name} --trust ca", status=2)
    machine.run(f"seinhuis show --connect {by_name} --trust own")
    monkeypatch.setenv("SSL_CERT_FILE", "ca")
    machine.run(f"seinhuis show --connect https://{address}")


def test_the_qr_code_reads_as_the_link(machine):
    printed = machine.run("seinhuis token add x --role watch --state state --address pi.local")
    drawing, _, rest = printed.partition("name:")
    rows = [
        "".join("0" * 4 if it in light else "1" * 4 for it in line)
        for line in drawing.splitlines()
        for light in ["█▀"] * 4 + ["█▄"] * 4
    ]
    picture = "\n".join([f"P1 {len(rows[0])} {len(rows)}", *rows, ""])
    (machine.folder / "code.pbm").write_text(picture)
    link = machine.run("zbarimg --quiet --raw --nodbus code.pbm")
    assert link.startswith("http://pi.local:7346/#token=")
    assert f"link:  {link}" in rest


def test_a_tablet_gets_in_by_the_address_in_its_link(machine):
    """The club's network is a namespace that has no way out."""
    holder = machine.start("unshare --map-root-user --net sh -c 'echo; exec sleep 600'")
    assert holder.stdout.readline(), "this test needs user namespaces"
    machine.prefix = f"nsenter --target {holder.pid} --user --net --preserve-credentials".split()
    machine.run("ip link add club type veth peer name hall")
    machine.run("ip address add 192.168.77.1/24 dev club")
    for interface in ("lo", "club", "hall"):
        machine.run(f"ip link set {interface} up")

    machine.run("seinhuis certificate tls")
    add = "seinhuis token add tablet --role work --post T --https --state state --json"
    link, page = json.loads(machine.run(add))["link"], "https://192.168.77.1:7346/"
    machine.serve(TLS, listen="0.0.0.0:7346")
    assert machine.page == page
    assert link.startswith(f"{page}#token=")
    trust = "--cacert tls/certificate.pem"
    assert machine.curl(f"{trust} --header 'Origin: {page[:-1]}' {link}") == "200"
    assert machine.curl(f"{trust} --header 'Host: 192.168.77.2:7346' {link}") == "403"
    move = "seinhuis do wijlre T lever 10 reverse --trust tls/certificate.pem --connect"
    machine.run(f"{move} {page}", status=2)
    machine.run(f"{move} {link}")

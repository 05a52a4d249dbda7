"""Starts the gateways that compare measures, and the servers that they need."""
import base64, contextlib, functools, glob, os, pathlib, re, secrets, shutil, signal, ssl, subprocess, time, urllib.request
from collections.abc import Iterator

# pg-far is 2 ms from its database. pg-full starts with FULL_ROWS keys and payments, about ten times what a run writes.
POSTGRES = ("postgres", "pg-far", "pg-full", "pg-stream")
FULL_ROWS = 1_000_000
STARTER = ("sqlite", "stream", *POSTGRES, "https", "json", "rest", "traced")
BY_JSON = ("json", "rest")
JOBS = (*STARTER, "small", "wsdl", "nginx", "plain", "floor")
PORTS = {name: 17100 + i for i, name in enumerate(JOBS)} | {"nginx": 17077}
ADMIN_OFFSET = 100
USER, PASSWORD = "partner", "benchmark"
PASSWORD_HASH = "$2a$12$0CuCxd/qeEZlwxFsNY82seI5NDsqyrxg8N3heIxjUwIYEKijPZvs."


@contextlib.contextmanager
def running(cores: str, command: list[str], stop: int = signal.SIGKILL, **options: str) -> Iterator[int]:
    process = subprocess.Popen(["taskset", "-c", cores, *command], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, **options)
    try:
        yield process.pid
    finally:
        process.send_signal(stop)
        process.wait()


def psql(database: str, *arguments: str) -> None:
    subprocess.check_call(["psql", "-qX", "-v", "ON_ERROR_STOP=1", "-h", "127.0.0.1", "-p", "15432", "-U", "bench", "-d", database, *arguments])


@functools.cache
def start_postgres(servers: contextlib.ExitStack) -> None:
    programs, options = sorted(glob.glob("/usr/lib/postgresql/*/bin"))[-1], {}
    os.mkdir("pg")
    if os.geteuid() == 0:  # which PostgreSQL refuses to be
        options["user"] = "postgres"
        shutil.chown("pg", "postgres")
    subprocess.check_call([programs + "/initdb", "-D", "pg", "-U", "bench", "-A", "trust", "--no-sync"], stdout=subprocess.DEVNULL, **options)
    servers.enter_context(running("1", [programs + "/postgres", "-D", "pg", "-h", "127.0.0.1", "-p", "15432", "-k", ""], signal.SIGQUIT, **options))
    servers.enter_context(running("1", ["bin/far"]))
    for _ in range(200):
        if subprocess.call([programs + "/pg_isready", "-q", "-h", "127.0.0.1", "-p", "15432"]) == 0:
            return
        time.sleep(0.05)


def create_database(name: str, label: str, servers: contextlib.ExitStack) -> str:
    start_postgres(servers)
    psql("template1", "-c", f'CREATE DATABASE "bench-{label}"')
    return f"postgres://bench@127.0.0.1:{15433 if name == 'pg-far' else 15432}/bench-{label}?sslmode=disable"


def add_parameter(config: pathlib.Path, beside: str, name: str, value: str) -> None:
    neighbour = f'<parameter name="{beside}"'
    if neighbour not in config.read_text():
        raise SystemExit(f"{config} has no parameter {beside}")
    config.write_text(config.read_text().replace(neighbour, f'<parameter name="{name}" value="{value}"/>{neighbour}', 1))


def secure(config: pathlib.Path) -> None:
    """Gives the starter HTTPS, and a user whose password is a bcrypt hash."""
    subprocess.check_call("openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out cert.pem -days 1"
                          " -subj /CN=127.0.0.1 -addext subjectAltName=IP:127.0.0.1".split(), cwd=config.parent, stderr=subprocess.DEVNULL)
    users = f'<users><user name="{USER}" password_hash="{PASSWORD_HASH}"/></users>'
    config.write_text(config.read_text().replace("</handlers>", "</handlers>" + users, 1))
    for name, value in {"ssl": "1", "ssl.SSL_cert_file": "cert.pem", "ssl.SSL_key_file": "key.pem"}.items():
        add_parameter(config, "local_host", name, value)


def serve_by_rest(config: pathlib.Path) -> None:
    """Puts a RestServerApp in the place of the starter's SOAP server, with a ChargeAmount that does the same."""
    text = config.read_text().replace("SoapServerApp", "RestServerApp").replace("SoapLuaService", "RestLuaService")
    config.write_text(re.sub(r' (namespace|json)="[^"]*"', "", text).replace('script_dir="scripts"', 'script_dir="../rest"'))


def add_stream(config: pathlib.Path) -> None:
    """Adds the stream of payments, and leaves the script's records where they were."""
    add_parameter(config, "lua_lib_path", "edr_file", "/dev/null")
    app = '<application name="EDR" module="EdrApp"><config><streams><stream key="payments"/></streams></config></application>'
    config.write_text(config.read_text().replace("</applications>", app + "</applications>"))


class Gateway:
    """A job's server. It has given a right answer, and is stopped."""

    def __init__(self, name: str, binary: str, cores: str, servers: contextlib.ExitStack, baseline: bool = False) -> None:
        self.label, self.port = name + "-old" * baseline, PORTS[name] + len(JOBS) * baseline
        self.name, self.ours = name, name not in ("nginx", "plain", "floor")
        self.url = f"http{'s' * (name == 'https')}://127.0.0.1:{self.port}/" + "ChargeAmount" * (name in BY_JSON)
        self.request = "starter.json" if name in BY_JSON else "starter.xml" if name in STARTER else "balance.xml"
        self.authorization = "Basic " + base64.b64encode(f"{USER}:{PASSWORD}".encode()).decode() if name == "https" else ""
        self.pid = servers.enter_context(running(cores, self.command(binary, servers)))
        answer = self.first_answer()
        expected = (b">1.25<", b"sessionId>") if name in STARTER else () if name == "floor" else (b"result>2001<", b"enough>true<")
        if name in BY_JSON:
            expected = (b'"1.25"', b'"sessionId"')
        if not all(part in answer for part in expected):
            raise SystemExit(f"{name} answered wrongly: {answer!r}")
        if name == "pg-full":
            psql("bench-" + self.label, "-v", f"rows={FULL_ROWS}", "-f", "fill.sql")
        os.kill(self.pid, signal.SIGSTOP)

    def command(self, binary: str, servers: contextlib.ExitStack) -> list[str]:
        name, port = self.name, self.port
        if name == "nginx":
            return ["nginx", "-p", os.getcwd() + "/", "-c", "nginx/nginx.conf"]
        if not self.ours:
            return ["bin/" + name, "-listen", f"127.0.0.1:{port}"]
        config, settings = pathlib.Path("n2svcd.xml"), [f"SOAP_PORT={port}", f"ADMIN_PORT={port + ADMIN_OFFSET}", "OCS_PORT=13868"]
        settings.append("ADMIN_PASSWORD=" + PASSWORD)  # for /debug and /api
        if name in STARTER:
            subprocess.check_call([binary, "init", self.label + "-project"], stdout=subprocess.DEVNULL)
            config = f"{self.label}-project" / config
        if name in POSTGRES:
            settings.append("REPLAY_STORE=" + create_database(name, self.label, servers))
        if name.endswith("stream"):
            add_stream(config)
        if name == "https":
            secure(config)
        if name == "rest":
            serve_by_rest(config)
        if name == "traced":
            servers.enter_context(running("1", ["bin/sink"]))
            settings.append("OTEL_EXPORTER_OTLP_ENDPOINT=http://127.0.0.1:14318")
        return ["env", *settings, "WSDL=" + "balance.wsdl" * (name == "wsdl"), binary, "serve", "--config", str(config)]

    def first_answer(self) -> bytes:
        body, failure = pathlib.Path(self.request).read_bytes(), None
        headers = {"Content-Type": "application/json" if self.name in BY_JSON else "text/xml"} | ({"Authorization": self.authorization} if self.authorization else {})
        trust = ssl.create_default_context(cafile=self.label + "-project/cert.pem") if self.name == "https" else None
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=trust))
        for _ in range(200):
            try:
                return opener.open(urllib.request.Request(self.url, body, headers), timeout=2).read()
            except OSError as error:
                failure = error
                time.sleep(0.05)
        raise SystemExit(f"{self.name} gave no answer: {failure}")

    def wrk_arguments(self) -> list[str]:
        return [self.url, "--", self.request, secrets.token_hex(4), self.authorization]

    def settle(self) -> None:
        """Waits until the calls that wrk left behind have ended, and makes sure that no reference was used twice, and that the small script stored nothing."""
        if not self.ours:
            return
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        for _ in range(200):
            metrics = opener.open(f"http://127.0.0.1:{self.port + ADMIN_OFFSET}/metrics", timeout=10).read().decode()
            if re.search(r'^tollbridge_replay\S*"replayed"\S* [1-9]', metrics, re.M):
                raise SystemExit(f"{self.name} answered from its store")
            if self.name not in STARTER and os.path.exists("data/tollbridge.db"):
                raise SystemExit(f"{self.name} has opened a store, so its request moves money")
            if not re.search(r"^tollbridge_(soap|rest)_in_flight\S* [1-9]", metrics, re.M):
                return
            time.sleep(0.02)

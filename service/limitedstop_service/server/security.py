"""Bearer tokens and TLS material, checked before the server listens."""

import hashlib
import hmac
import ipaddress
import ssl
from pathlib import Path

from limitedstop_service.server.settings import Settings, StartupError


class Tokens:
    def __init__(self, file: Path | None) -> None:
        self._digests = None
        if file is not None:
            lines = [line.strip() for line in read(file).removeprefix(b"\xef\xbb\xbf").splitlines()]
            tokens = [line for line in lines if line and not line.startswith(b"#")]
            if not tokens or not all(32 < byte < 127 for token in tokens for byte in token):
                raise StartupError(f"{file} must hold tokens of printable ASCII, one a line")
            self._digests = [hashlib.sha256(token).digest() for token in tokens]

    def accept(self, authorization: str) -> bool:
        if self._digests is None:
            return True
        scheme, _, token = authorization.partition(" ")
        # Digests have one length, and all are compared, so timing tells nothing of the tokens.
        offered = hashlib.sha256(token.strip().encode(errors="replace")).digest()
        matches = sum(hmac.compare_digest(offered, digest) for digest in self._digests)
        return matches > 0 and scheme.lower() == "bearer"


def read(file: Path) -> bytes:
    try:
        return file.read_bytes()
    except OSError as error:
        raise StartupError(f"cannot read {file}: {error.strerror}") from None


def check_tls(settings: Settings) -> None:
    certificate, key, clients = (
        settings.tls_cert_file,
        settings.tls_key_file,
        settings.tls_client_ca_file,
    )
    if not (certificate or key or clients):
        return
    if certificate is None or key is None:
        raise StartupError("TLS needs both --tls-cert-file and --tls-key-file")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        context.load_cert_chain(certificate, key, password="")
        if clients:
            context.load_verify_locations(clients)
    except OSError as error:
        files = ", ".join(str(file) for file in (certificate, key, clients) if file)
        raise StartupError(f"cannot use the TLS files {files}: {error}") from None


def is_open_to_network(settings: Settings) -> bool:
    if settings.token_file or settings.tls_client_ca_file:
        return False
    try:
        return not ipaddress.ip_address(settings.host).is_loopback
    except ValueError:
        return settings.host != "localhost"

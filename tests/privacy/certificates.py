"""Certificates for 127.0.0.1, each its own authority."""

import hashlib
import ipaddress
import ssl
from datetime import UTC, datetime, timedelta

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat, PublicFormat


class Certificate:
    """`path` holds it and its private key. Given another's `key`, it is a renewal of that one."""

    def __init__(self, path, key=None):
        self.path, self.key = path, key or ec.generate_private_key(ec.SECP256R1())
        public, now, day = self.key.public_key(), datetime.now(UTC), timedelta(1)
        self.tls_key = hashlib.sha256(
            public.public_bytes(Encoding.DER, PublicFormat.SubjectPublicKeyInfo)
        ).digest()
        name = x509.Name.from_rfc4514_string(f"CN={path.stem}")
        host = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
        builder = x509.CertificateBuilder(name, name, public, 1, now - day, now + day)
        self.pem = (
            builder.add_extension(host, False).sign(self.key, hashes.SHA256()).public_bytes(Encoding.PEM)
        )
        path.write_bytes(self.pem + self.key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()))

    def serving(self):
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(self.path)
        return context

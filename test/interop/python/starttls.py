"""One side of a conversation that goes from plain text to TLS and back, twice. starttls.test.ts is the other side."""
import socket
import ssl
import sys

role, style, version, cafile, certfile, keyfile, port = sys.argv[1:]
is_server = role == "server"

context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER if is_server else ssl.PROTOCOL_TLS_CLIENT)
context.maximum_version = ssl.TLSVersion[version]
context.verify_mode = ssl.CERT_REQUIRED
context.load_verify_locations(cafile)
context.load_cert_chain(certfile, keyfile)
role_options = {"server_side": True} if is_server else {"server_hostname": "localhost"}


def expect(read, wanted):
    received = b""
    while len(received) < len(wanted) and (more := read(len(wanted) - len(received))):
        received += more
    assert received == wanted, (received, wanted)


def with_socket(sock, farewell):
    secure = context.wrap_socket(sock, **role_options)
    secure.sendall(b"secret from python\n")
    expect(secure.recv, b"secret from puretls\n")
    sock = secure.unwrap()
    sock.sendall(farewell)
    return sock


def with_shared_segment(sock, farewell):
    """Sends close_notify and the plain bytes after it in one call. It reads singly, so that it never reads too far."""
    incoming, outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
    secure = context.wrap_bio(incoming, outgoing, **role_options)

    def drive(call, *arguments):
        while True:
            try:
                return call(*arguments)
            except ssl.SSLWantReadError:
                sock.sendall(outgoing.read())
                byte = sock.recv(1)
                assert byte, "the connection ended"
                incoming.write(byte)

    drive(secure.write, b"secret from python\n")
    expect(lambda count: drive(secure.read, count), b"secret from puretls\n")
    try:
        secure.unwrap()
    except ssl.SSLWantReadError:
        pass
    sock.sendall(outgoing.read() + farewell)
    drive(secure.unwrap)
    return sock


if is_server:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        print("port", listener.getsockname()[1], flush=True)
        sock, _ = listener.accept()
else:
    sock = socket.create_connection(("127.0.0.1", int(port)))

for _ in range(2):
    if is_server:
        expect(sock.recv, b"STARTTLS\n")
        sock.sendall(b"OK\n")
    else:
        sock.sendall(b"STARTTLS\n")
        expect(sock.recv, b"OK\n")
    sock = {"socket": with_socket, "shared": with_shared_segment}[style](sock, b"plain from python\n")
    expect(sock.recv, b"plain from puretls\n")
print("finished", flush=True)

"""Answers questions about CPython's ssl module: a function's name as the argument, a JSON list of calls on stdin."""
import json
import ssl
import sys
import warnings

warnings.simplefilter("ignore", DeprecationWarning)


def describe(error):
    described = {"error": type(error).__name__}
    if isinstance(error, ssl.SSLError):
        described.update(errno=error.errno, reason=getattr(error, "reason", None))
    if isinstance(error, ssl.SSLCertVerificationError):
        described["verify_code"] = error.verify_code
    return described


def constants():
    found = {name: value for name, value in vars(ssl).items() if isinstance(value, int)}
    found["TLSVersion"] = {version.name: version for version in ssl.TLSVersion}
    found["Purpose"] = {purpose.name: purpose.value._asdict() for purpose in ssl.Purpose}
    for enum in (ssl.VerifyMode, ssl.VerifyFlags, ssl.Options, ssl.AlertDescription, ssl.SSLErrorNumber):
        found[enum.__name__] = dict(enum.__members__)
    return found


def default_verify_paths():
    return ssl.get_default_verify_paths()._asdict()


def defaults(protocol, names):
    context = ssl.SSLContext(protocol)
    return {name: getattr(context, name) for name in names} | {"session_stats": context.session_stats()}


def cert_time_to_seconds(text):
    return ssl.cert_time_to_seconds(text)


def der_to_pem(der):
    return ssl.DER_cert_to_PEM_cert(bytes.fromhex(der))


def pem_to_der(pem):
    return ssl.PEM_cert_to_DER_cert(pem).hex()


def make_context(protocol, steps):
    """A step is [attribute, value] or [method, *arguments]."""
    context = ssl.SSLContext(protocol)
    for name, *arguments in steps:
        if callable(getattr(context, name)):
            getattr(context, name)(*arguments)
        else:
            setattr(context, name, *arguments)
    return context


def ask_context(steps, method):
    return getattr(make_context(ssl.PROTOCOL_TLS_CLIENT, steps), method)()


def converse(client_steps, server_steps, hostname, script):
    """Runs [side, method, *arguments] steps on two SSLObjects, and gives what each step gave or raised."""
    to_client, to_server = ssl.MemoryBIO(), ssl.MemoryBIO()
    sides = {
        "client": make_context(ssl.PROTOCOL_TLS_CLIENT, client_steps).wrap_bio(to_client, to_server, False, hostname),
        "server": make_context(ssl.PROTOCOL_TLS_SERVER, server_steps).wrap_bio(to_server, to_client, True),
        "to_client": to_client,
        "to_server": to_server,
    }
    results = []
    for side, method, *arguments in script:
        arguments = [each.encode("latin-1") if isinstance(each, str) else each for each in arguments]
        results.append(attempt(getattr(sides[side], method), arguments))
    return results


def attempt(function, arguments):
    try:
        return function(*arguments)
    except Exception as error:
        return describe(error)


answers = [attempt(globals()[sys.argv[1]], arguments) for arguments in json.load(sys.stdin)]
json.dump(answers, sys.stdout, default=bytes.hex)

"""One report for each subject and window, and the files that tokens are checked with."""

import hmac
import sqlite3
from contextlib import closing

import jwt
import pytest
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, rsa
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

from augshuffle import InputError
from augshuffle.ingest.problems import RefusalError
from augshuffle.ingest.subjects import KEPT_SECONDS, Claim, Subjects
from augshuffle.ingest.tokens import TokenChecker, load_public_key, load_secret
from augshuffle.storage import locate
from support.server import Answer, Server, fake_reports, json_body, stored, upload
from support.site import Site, snapshot
from support.tasks import HOUR, START

SECRET = "0123456789abcdef" * 4
ISSUER_KEY = ed25519.Ed25519PrivateKey.generate()
CLAIM = Claim("ada", b"t" * 32, START, START + HOUR, b"c" * 52)


def token(subject, key=SECRET, algorithm="HS256", **changes):
    claims = {"sub": subject, "exp": 2**33, "aud": "telemetry", "iss": "login"} | changes
    return jwt.encode({k: v for k, v in claims.items() if v is not None}, key, algorithm)


def bearer(*arguments, **changes):
    return {"Authorization": f"Bearer {token(*arguments, **changes)}"}


def public_pem(key):
    return key.public_key().public_bytes(Encoding.PEM, PublicFormat.SubjectPublicKeyInfo)


def token_flags(folder):
    (folder / "secret").write_text(f"{SECRET}\n")
    (folder / "issuer.pem").write_bytes(public_pem(ISSUER_KEY))
    return [
        *("--jwt-secret", folder / "secret", "--jwt-key", folder / "issuer.pem"),
        *("--jwt-audience", "telemetry", "--jwt-issuer", "login"),
        *("--subjects", folder / "subjects"),
    ]


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("guarded"))
    places = ("--task", site.task_path, "--reports", site.reports)
    with Server(*places, *token_flags(site.root), now=START + HOUR) as server:
        server.task, server.reports = site.task, site.reports
        yield server


@pytest.mark.parametrize(
    "headers",
    [
        pytest.param({}, id="no header"),
        pytest.param({"Authorization": f"Basic {token('a')}"}, id="another scheme"),
        pytest.param({"Authorization": "Bearer é.é.é"}, id="no JWT"),
        pytest.param(bearer("a", "x" * 64), id="another secret"),
        pytest.param(bearer("a", ed25519.Ed25519PrivateKey.generate(), "EdDSA"), id="another key"),
        pytest.param(bearer("a", None, "none"), id="unsigned"),
        pytest.param(bearer("a", SECRET, "HS512"), id="another algorithm"),
        pytest.param(bearer("a", exp=1), id="expired"),
        pytest.param(bearer("a", exp=None), id="no expiry"),
        pytest.param(bearer("a", nbf=2**32), id="not yet valid"),
        pytest.param(bearer("a", aud="mail"), id="another audience"),
        pytest.param(bearer("a", iss="stranger"), id="another issuer"),
        pytest.param(bearer("a", iss="log"), id="a part of the issuer"),
        pytest.param(bearer(None), id="no subject"),
        pytest.param(bearer(""), id="empty subject"),
    ],
)
def test_a_report_needs_a_valid_token(guarded, headers):
    [report] = fake_reports(guarded.task)
    answer = guarded.post([report], headers=headers)
    assert (answer.status, answer.problem) == (401, "unauthorized")
    assert answer.headers["WWW-Authenticate"].startswith("Bearer")
    assert report not in stored(guarded.reports)


def test_a_subject_has_one_report_in_each_window_whichever_key_signs(guarded):
    first, second = fake_reports(guarded.task, 2)
    assert guarded.post([first], headers=bearer("ada")).status == 200
    assert guarded.post([first, first], headers=bearer("ada")).status == 200
    answer = guarded.post([second], headers=bearer("ada", ISSUER_KEY, "EdDSA"))
    assert (answer.status, answer.problem) == (409, "already-reported")
    assert second not in stored(guarded.reports)
    assert guarded.post([second], headers=bearer("grace")).status == 200
    next_window = fake_reports(guarded.task, 1, START + HOUR)
    assert guarded.post(next_window, headers=bearer("ada")).status == 200


def test_a_refused_request_uses_up_no_window(guarded):
    def status(*windows):
        reports = [fake_reports(guarded.task, 1, window)[0] for window in windows]
        return guarded.post(reports, headers=bearer("edsger")).status

    assert status(START, START) == 409
    assert status(START, START + 1) == 422
    assert status(START + HOUR) == 200
    assert status(START, START + HOUR) == 409
    assert status(START) == 200


def test_of_racing_reports_one_wins(guarded):
    reports, header = fake_reports(guarded.task, 20), f"Authorization: Bearer {token('leslie')}"
    connections = [guarded.send(upload(json_body([report]), header)) for report in reports]
    assert sorted(Answer.read(one).status for one in connections) == [200] + [409] * 19
    assert len(set(reports) & set(stored(guarded.reports))) == 1


def test_a_killed_server_remembers_subjects_without_naming_them(site, serve):
    first, second = fake_reports(site.task, 2)
    flags, headers = token_flags(site.root), bearer("ada@example.org")
    server = serve(*flags)
    assert server.post([first], headers=headers).status == 200
    server.kill()
    kept = b"".join(snapshot(site.root / "subjects").values())
    assert site.task.id in kept
    assert b"ada@" not in kept
    assert first.ciphertext[:8] not in kept

    server = serve(*flags)
    assert server.post([second], headers=headers).problem == "already-reported"
    assert server.post([first], headers=headers).status == 200
    assert site.shuffle().account.accepted == 1


def test_a_window_is_forgotten_with_its_key_soon_after_it_falls_due(tmp_path):
    other = CLAIM._replace(ciphertext=b"d" * 52)
    with closing(Subjects(locate(tmp_path))) as subjects:
        subjects.grant([[CLAIM]])
        with closing(sqlite3.connect(tmp_path / "subjects.sqlite")) as db:
            secrets = db.execute("SELECT key, subject, report FROM windows, claims").fetchall()[0]
        subjects.expire(CLAIM.due + KEPT_SECONDS)
        assert subjects.grant([[other]]) == [False]
        subjects.expire(CLAIM.due + KEPT_SECONDS + 1)
        left = b"".join(snapshot(tmp_path).values())
        assert not any(secret in left for secret in secrets)


def test_a_subjects_file_of_format_1_is_read(tmp_path):
    key = b"k" * 32
    subject = hmac.digest(key, b"ada", "sha256")[:16]
    report = hmac.digest(key, b"\xff" + subject + CLAIM.ciphertext, "sha256")[:16]
    with closing(sqlite3.connect(tmp_path / "subjects.sqlite")) as db:
        db.executescript(f"""
            CREATE TABLE windows (id INTEGER PRIMARY KEY, task_id BLOB, start INTEGER,
                                  due INTEGER, key BLOB, UNIQUE (task_id, start));
            CREATE TABLE claims (window_id INTEGER, subject BLOB, report BLOB,
                                 PRIMARY KEY (window_id, subject)) WITHOUT ROWID;
            INSERT INTO windows VALUES (1, x'{CLAIM.task_id.hex()}', {START}, 0, x'{key.hex()}');
            INSERT INTO claims VALUES (1, x'{subject.hex()}', x'{report.hex()}');
            PRAGMA user_version = 1;
        """)
    with closing(Subjects(locate(tmp_path))) as subjects:
        assert subjects.grant([[CLAIM._replace(ciphertext=b"d")], [CLAIM]]) == [False, True]


def test_a_subjects_file_has_format_1_and_a_newer_one_is_refused(tmp_path):
    Subjects(locate(tmp_path)).close()
    with closing(sqlite3.connect(tmp_path / "subjects.sqlite")) as db:
        assert db.execute("PRAGMA user_version").fetchall() == [(1,)]
        db.execute("PRAGMA user_version = 2")
    with pytest.raises(InputError, match=r"format 2.*Upgrade"):
        Subjects(locate(tmp_path))


def subject_of(signed, load, contents, tmp_path):
    (tmp_path / "key").write_bytes(contents)
    checker = TokenChecker([load(str(tmp_path / "key"))], "telemetry", None)
    return checker.subject(f"bearer {signed}")


@pytest.mark.parametrize(
    ("algorithm", "make_key"),
    [
        ("RS256", lambda: rsa.generate_private_key(65537, 2048)),
        ("ES256", lambda: ec.generate_private_key(ec.SECP256R1())),
        ("ES384", lambda: ec.generate_private_key(ec.SECP384R1())),
    ],
)
def test_a_public_key_checks_its_own_algorithm_only(tmp_path, algorithm, make_key):
    pem = public_pem(key := make_key())
    assert subject_of(token("ada", key, algorithm), load_public_key, pem, tmp_path) == "ada"
    with pytest.raises(RefusalError):
        subject_of(token("ada"), load_public_key, pem, tmp_path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_files_are_read_as_editors_save_them(tmp_path, encoding):
    secret = f"{SECRET} \r\n\r\n".encode(encoding)
    assert subject_of(token("ada"), load_secret, secret, tmp_path) == "ada"
    pem = public_pem(ISSUER_KEY).decode().replace("\n", "\r\n").encode(encoding)
    assert subject_of(token("ada", ISSUER_KEY, "EdDSA"), load_public_key, pem, tmp_path) == "ada"


def test_a_binary_secret_keeps_bytes_that_look_like_a_mark_or_a_line_end(tmp_path):
    secret = b"\xff\xfe" + bytes(range(100, 128)) + b"\r\n"
    assert subject_of(token("ada", secret), load_secret, secret, tmp_path) == "ada"


@pytest.mark.parametrize(
    ("load", "contents", "said"),
    [
        (load_secret, b"short\n", "shorter than 32"),
        (load_secret, f"{SECRET}\n{SECRET}\n".encode(), "several lines"),
        (load_secret, SECRET.encode("utf-16-le"), "UTF-8"),
        (load_secret, public_pem(ISSUER_KEY), "--jwt-key"),
        (load_public_key, SECRET.encode(), "--jwt-secret"),
        (load_public_key, 2 * public_pem(ISSUER_KEY), "several keys"),
        (load_public_key, public_pem(ec.generate_private_key(ec.SECP256K1())), "NIST curve"),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else None,
)
def test_a_wrong_file_is_explained_and_not_quoted(tmp_path, load, contents, said):
    with pytest.raises(InputError, match=said) as refusal:
        subject_of("", load, contents, tmp_path)
    assert SECRET not in str(refusal.value)
